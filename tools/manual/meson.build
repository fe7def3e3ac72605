generator = executable(
  'generate',
  ['generate.c', 'man.c', 'markdown.c', 'completion.c'],
  dependencies: tools_dep,
)

reference = meson.project_source_root() / 'docs' / 'reference.md'
run_target('update-manual', command: [generator, 'markdown', reference, reference])

# The generator fails if a command has no page here.
pages = ['imsue.1']
foreach command : [
  'demo', 'card', 'card-readers', 'card-auth', 'card-serve', 'register', 'call', 'answer',
  'send', 'sms-send', 'sms-receive', 'tunnel', 'bootstrap', 'xcap', 'check', 'probe',
  'load', 'report', 'lab',
]
  pages += 'imsue-@0@.1'.format(command)
endforeach

custom_target(
  'man-pages',
  input: 'imsue.1.in',
  output: pages,
  command: [generator, 'man', '@INPUT@', '@OUTPUT@'],
  install: true,
  install_dir: get_option('mandir') / 'man1',
)
custom_target(
  'bash-completion',
  input: 'imsue.bash.in',
  output: 'imsue',
  command: [generator, 'bash', '@INPUT@', '@OUTPUT@'],
  install: true,
  install_dir: get_option('datadir') / 'bash-completion' / 'completions',
)
