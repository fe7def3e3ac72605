lib_sources += files(
  'reginfo.c',
  'subscription.c',
)
