tool_sources += files(
  'captures.c',
  'figures.c',
  'systemd.c',
)
