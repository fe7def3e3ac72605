lib_sources += files(
  'inbox.c',
  'parts.c',
  'relay.c',
  'route.c',
  'service.c',
  'submission.c',
)
