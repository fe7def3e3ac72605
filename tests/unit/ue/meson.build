programs = {
  'target': files('target.c'),
}
