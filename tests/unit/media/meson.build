programs = {
  'audio': files('audio.c'),
  'payloads': files('payloads.c'),
  'rtp': files('rtp.c'),
  'sound': files('sound.c'),
}
