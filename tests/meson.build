cmocka = dependency('cmocka', version: '>=1.1.5', include_type: 'system')
test_deps = [tools_dep, cmocka]

subdir('unit')
subdir('conformance')
subdir('fuzz')

# The IMS rig builds its own copy. This target tells clang-tidy how the file is compiled.
shared_module('xsave', 'interop/rigs/ims/xsave.c', build_by_default: false)
