lib_sources += files(
  'auth.c',
  'diagnose.c',
  'recovery.c',
  'register.c',
  'request.c',
  'security.c',
)
