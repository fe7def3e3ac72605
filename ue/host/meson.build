lib_sources += files(
  'discover.c',
  'driver.c',
  'services.c',
  'snapshot.c',
  'ue.c',
)
