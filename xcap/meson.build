lib_sources += files(
  'catalog.c',
  'client.c',
  'forward.c',
  'refusal.c',
  'rules.c',
  'service.c',
  'simservs.c',
  'strays.c',
  'tree.c',
  'uri.c',
)
