programs = {
  'body': files('body.c'),
  'framing': files('framing.c'),
  'message': files('message.c'),
  'osip': files('osip.c'),
  'sdp': files('sdp.c'),
  'transport_batch': files('transport_batch.c', 'transport_rig.c'),
  'transport_clear': files('transport_clear.c', 'transport_rig.c'),
  'transport_esp': files('transport_esp.c', 'transport_rig.c'),
}
