lib_sources += files(
  'discover.c',
  'driver.c',
  'snapshot.c',
  'ue.c',
)
