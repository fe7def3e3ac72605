programs = {
  'codec': files('codec.c'),
}
