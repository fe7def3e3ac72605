simulator_sources = files('ss.c', 'messages.c', 'oracle.c', 'rows.c', 'transcript.c')
phone_sources = files('phone.c')
simulator = static_library(
  'simulator', simulator_sources, phone_sources, 'far_end.c', 'centre.c', 'pair.c', 'world.c',
  dependencies: test_deps,
)

foreach name : [
  'call_originating',
  'call_password',
  'call_session',
  'call_terminating',
  'edits',
  'field_cases',
  'field_networks',
  'histories',
  'initial_registration',
  'invalid_challenges',
  'keepalive',
  'matching',
  'password',
  'recovery',
  'refresh',
  'reg_event',
  'requests',
  'second_parser',
  'sms_receiving',
  'sms_sending',
  'ue_rg_b_18',
  'usages',
]
  program = executable(name, name + '.c', link_with: simulator, dependencies: test_deps)
  test('conformance/' + name, program, suite: 'conformance', timeout: 240)
endforeach

wire = executable(
  'wire', 'wire.c',
  c_args: '-DTRANSCRIPTS="@0@"'.format(meson.current_source_dir() / 'transcripts'),
  link_args: '-Wl,--wrap=RAND_bytes',
  link_with: simulator,
  dependencies: test_deps,
)
test('conformance/wire', wire, suite: 'conformance')

wrapped = []
foreach name : ['malloc', 'calloc', 'realloc', 'reallocarray', 'strdup', 'strndup']
  wrapped += '-Wl,--wrap=' + name
endforeach
failing_allocations = declare_dependency(
  sources: 'allocations.c', link_with: simulator, link_args: wrapped, dependencies: test_deps,
)

foreach name : ['call_histories', 'out_of_memory', 'sms_histories']
  program = executable(name, name + '.c', dependencies: failing_allocations)
  test('conformance/' + name, program, suite: 'conformance', timeout: 240)
endforeach
