lib_sources += files(
  'kernel_sets.c',
  'port.c',
  'stream.c',
  'tcp.c',
  'tls.c',
  'transport.c',
)
