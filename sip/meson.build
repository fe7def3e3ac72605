lib_sources += files(
  'client.c',
  'dialog.c',
  'endpoint.c',
  'framing.c',
  'header.c',
  'parse.c',
  'reply.c',
  'server.c',
  'timers.c',
  'transaction.c',
  'via.c',
  'write.c',
)
subdir('transport')
