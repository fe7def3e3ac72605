tool_deps = [internal_dep, dependency('iconv')]
foreach name, least : {'inih': '53', 'libmicrohttpd': '0.9.75', 'sndfile': '1.0.31'}
  tool_deps += dependency(name, version: '>=' + least, include_type: 'system')
endforeach
tool_deps += cc.find_library('csv', has_headers: 'csv.h')

tool_sources = files(
  'file_limit.c',
  'file_replace.c',
  'file_timeout.c',
  'http_workers.c',
  'input.c',
  'policy.c',
  'sandbox.c',
)
foreach part : ['subscribers', 'lab', 'report', 'check', 'load', 'probe', 'cli']
  subdir(part)
endforeach

tools_dep = declare_dependency(
  link_with: static_library('imsue-tools', tool_sources, dependencies: tool_deps),
  dependencies: tool_deps,
)
imsue = executable('imsue', 'cli/main.c', dependencies: tools_dep, install: true)

if meson.can_run_host_binaries()
  subdir('manual')
endif
