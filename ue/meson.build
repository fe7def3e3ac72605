lib_sources += files(
  'binding.c',
  'contact.c',
  'core.c',
  'deviation.c',
  'dialog.c',
  'settings.c',
  'transaction.c',
  'uas.c',
)
subdir('reg')
subdir('regevent')
subdir('host')
