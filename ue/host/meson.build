lib_sources += files(
  'discover.c',
  'driver.c',
  'outages.c',
  'rediscover.c',
  'send.c',
  'services.c',
  'snapshot.c',
  'ue.c',
)
