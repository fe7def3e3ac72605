# Each module's folder sets `programs`: a test program's name, and its sources.
foreach module : ['common', 'uicc', 'ipsec', 'sip', 'gba', 'xcap', 'lab', 'cli', 'load']
  programs = {}
  subdir(module)
  foreach name, sources : programs
    program = executable(module + '-' + name, sources, dependencies: test_deps)
    test(module + '/' + name, program, suite: 'unit', timeout: 120)
  endforeach
endforeach
