tool_sources += files(
  'agreement.c',
  'authentication.c',
  'check.c',
  'oip.c',
  'packets.c',
  'procedures.c',
  'run.c',
  'sip_cases.c',
  'test_ue.c',
  'transcript.c',
  'web_cases.c',
  'web_client.c',
)
