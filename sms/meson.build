lib_sources += files(
  'address.c',
  'alphabet.c',
  'rp.c',
  'tpdu.c',
  'user_data.c',
)
