# These modules' tests are linked with every object of the layers named and with no other, so a
# call from one of them to a layer above does not link.
only_layers = {
  'net': ['common', 'net'],
  'media': ['common', 'media'],
  'sip': ['common', 'net', 'ipsec', 'sip'],
}

# Each module's folder sets `programs`: a test program's name, and its sources.
foreach module : ['common', 'net', 'uicc', 'media', 'ipsec', 'swu', 'sip', 'sms', 'ue', 'gba', 'xcap', 'lab', 'cli', 'load']
  objects = []
  foreach layer : only_layers.get(module, [])
    objects += internal.extract_objects(layer_sources[layer])
  endforeach
  deps = module in only_layers ? [lib_deps, cmocka] : test_deps

  programs = {}
  subdir(module)
  foreach name, sources : programs
    program = executable(
      module + '-' + name, sources, objects: objects, include_directories: includes,
      dependencies: deps,
    )
    test(module + '/' + name, program, suite: 'unit', timeout: 120)
  endforeach
endforeach
