tool_sources += files(
  'agreement.c',
  'binding.c',
  'challenge.c',
  'esp_faults.c',
  'ims.c',
  'notifier.c',
  'reginfo.c',
  'registrar.c',
  'request.c',
  'security.c',
  'server.c',
  'user.c',
)
