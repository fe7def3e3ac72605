lib_sources += files(
  'framing.c',
  'header.c',
  'parse.c',
  'via.c',
  'write.c',
)
subdir('transport')
