tool_sources += files(
  'chart.c',
  'diagram.c',
  'facts.c',
  'events.c',
  'fanout.c',
  'html.c',
  'junit.c',
  'label.c',
  'ladder.c',
  'markup.c',
  'media_chart.c',
  'metrics.c',
  'page.c',
  'pcap.c',
  'pcap_file.c',
  'pcap_frame.c',
  'pcap_keys.c',
  'recording.c',
  'result.c',
  'spool.c',
  'text.c',
  'verdict.c',
)

# The style sheet, as a string literal.
css = import('fs').read('page.css').replace('\\', '\\\\').replace('"', '\\"').replace('\n', '\\n')
configure_file(output: 'page_css.h', configuration: {'PAGE_CSS': '"' + css + '"'})
