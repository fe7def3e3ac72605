lib_sources += files(
  'discover.c',
  'driver.c',
  'outages.c',
  'rediscover.c',
  'services.c',
  'snapshot.c',
  'ue.c',
)
