lib_sources += files(
  'backoff.c',
  'binding.c',
  'contact.c',
  'core.c',
  'counters.c',
  'deviation.c',
  'explain.c',
  'request.c',
  'settings.c',
  'timers.c',
  'uas.c',
  'usage.c',
)
subdir('reg')
subdir('regevent')
subdir('host')
