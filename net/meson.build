lib_sources += files(
  'dgram.c',
  'dgram_hub.c',
  'dgram_receive.c',
  'dgram_send.c',
  'dns.c',
  'netns.c',
  'tcp.c',
)
