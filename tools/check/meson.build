tool_sources += files(
  'agreement.c',
  'authentication.c',
  'check.c',
  'oip.c',
  'original.c',
  'packets.c',
  'procedures.c',
  'revert.c',
  'run.c',
  'script.c',
  'sip_cases.c',
  'test_ue.c',
  'transcript.c',
  'web_cases.c',
  'web_client.c',
)

# The case files, in the order in which they run. They are built in, and installed to be copied.
case_ids = [
  'call-setup', 'call-audio', 'call-busy', 'call-cancel', 'call-hold', 'call-preconditions',
  'call-session-timer', 'sms-text', 'sms-long',
  'service-oip', 'service-oir', 'service-tip', 'service-tir', 'service-cw',
  'service-cfu', 'service-cfb', 'service-cfnr', 'service-cfnrc', 'service-cfnl',
  'service-baic', 'service-baoc', 'service-boic',
]
scripts = ''
foreach id : case_ids
  path = 'cases' / id + '.case'
  text = import('fs').read(path).replace('\\', '\\\\').replace('"', '\\"').replace('\n', '\\n')
  scripts += '{ "' + id + '", "' + text + '" }, '
  install_data(path, install_dir: get_option('datadir') / 'imsue/cases')
endforeach
configure_file(output: 'builtin_scripts.h', configuration: {'BUILTIN_SCRIPTS': scripts})
