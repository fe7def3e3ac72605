programs = {
  'dgram': files('dgram.c'),
  'dns': files('dns.c'),
  'tcp': files('tcp.c'),
}
