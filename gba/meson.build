lib_sources += files(
  'auth.c',
  'gba.c',
  'http.c',
  'http_options.c',
  'http_trace.c',
  'keys.c',
  'naf_client.c',
  'realm.c',
  'session.c',
  'session_lifetime.c',
  'ub.c',
  'url.c',
)
