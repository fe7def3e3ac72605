# A target is NAME.c with the inputs in corpus/NAME/. Its entry lists what else it is made of.
fuzz_targets = {
  'call': ['script.c', simulator_sources, phone_sources],
  'digest': [],
  'eap': 'script.c',
  'edit': [],
  'esp': 'script.c',
  'framing': [],
  'ike': 'scratch.c',
  'lab_ims': 'script.c',
  'multipart': [],
  'sdp': [],
  'swu': ['script.c', swu_bench_sources],
  'rp': [],
  'tpdu': [],
  'rtp': [],
  'rtcp': [],
  'amr': [],
  'reginfo': ['script.c', simulator_sources],
  'sec_agree': [],
  'ue': ['script.c', simulator_sources],
  'bsf_xml': [],
  'simservs': [],
  'card': [],
  'soft_card': [],
  'case_file': ['scratch.c'],
  'profile': ['scratch.c'],
  'subscribers': ['scratch.c'],
  'settings': ['scratch.c'],
  'state': ['scratch.c'],
  'report': ['scratch.c'],
}

replay = static_library('replay', 'replay.c', include_directories: includes)
foreach name, parts : fuzz_targets
  if get_option('libfuzzer')
    executable(
      'fuzz-' + name, name + '.c', parts, link_args: '-fsanitize=fuzzer', dependencies: test_deps,
    )
  else
    program = executable(
      'fuzz-' + name, name + '.c', parts, link_with: replay, dependencies: test_deps,
    )
    corpus = meson.current_source_dir() / 'corpus' / name
    test('fuzz/' + name, program, args: corpus, suite: 'fuzz', timeout: 120)
  endif
endforeach
