programs = {
  'body': files('body.c'),
  'client': files('client.c', 'endpoint_rig.c'),
  'dialog': files('dialog.c'),
  'framing': files('framing.c'),
  'message': files('message.c'),
  'osip': files('osip.c'),
  'sdp': files('sdp.c'),
  'server': files('server.c', 'endpoint_rig.c'),
  'transport_batch': files('transport_batch.c', 'transport_rig.c'),
  'transport_clear': files('transport_clear.c', 'transport_rig.c'),
  'transport_esp': files('transport_esp.c', 'transport_rig.c'),
}
