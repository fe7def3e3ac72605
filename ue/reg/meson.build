lib_sources += files(
  'auth.c',
  'diagnose.c',
  'grant.c',
  'nat.c',
  'recovery.c',
  'reg.c',
  'register.c',
  'request.c',
  'security.c',
)
