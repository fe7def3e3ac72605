project(
  'imsue', 'c',
  version: '0.2.0',
  meson_version: '>=1.0',
  default_options: [
    'c_std=c11', 'warning_level=2', 'buildtype=debugoptimized', 'b_lto=true', 'b_pie=true',
  ],
)

cc = meson.get_compiler('c')
add_project_arguments(
  '-D_GNU_SOURCE',
  cc.get_supported_arguments(
    '-Wshadow', '-Wstrict-prototypes', '-Wmissing-prototypes', '-Wvla', '-Wformat=2',
    '-Wno-missing-field-initializers',
  ),
  language: 'c',
)

# Hardening. The sanitizers check the same things better, and _FORTIFY_SOURCE hides calls from them.
if get_option('b_sanitize') == 'none'
  hardening = cc.get_supported_arguments('-fstack-protector-strong', '-fstack-clash-protection')
  optimising = get_option('optimization') not in ['0', 'plain']
  if optimising and cc.get_define('_FORTIFY_SOURCE', args: '-O2') == '' # a distribution's level wins
    hardening += '-D_FORTIFY_SOURCE=2'
  endif
  add_project_arguments(hardening, language: 'c')
  add_project_link_arguments(
    cc.get_supported_link_arguments('-Wl,-z,relro', '-Wl,-z,now', '-Wl,-z,noexecstack'),
    language: 'c',
  )
endif

includes = include_directories('.', 'include')

lib_deps = [dependency('threads')]
# The least versions, here and in the folders below, are those of Ubuntu 22.04 or older.
foreach name, least : {
  'libcrypto': '3.0', 'libssl': '3.0', 'libcurl': '7.81', 'libxml-2.0': '2.9.12',
  'libpcsclite': '1.9.5', 'libuv': '1.43', 'libcares': '1.18.1', 'jansson': '2.13', 'libmnl': '1.0.4',
}
  lib_deps += dependency(name, version: '>=' + least, include_type: 'system')
endforeach
lib_deps += cc.find_library('osipparser2', has_headers: 'osipparser2/osip_parser.h')

# Each layer's folder adds to `lib_sources`.
layer_sources = {}
all_sources = []
foreach layer : ['common', 'net', 'uicc', 'media', 'sms', 'ipsec', 'swu', 'sip', 'ue', 'gba', 'xcap']
  lib_sources = []
  subdir(layer)
  layer_sources += {layer: lib_sources}
  all_sources += lib_sources
endforeach

# Compiled once: the shared library exports the public names of it, while the program and the
# tests also reach the modules inside.
internal = static_library(
  'imsue-internal', all_sources,
  include_directories: includes,
  dependencies: lib_deps,
  gnu_symbol_visibility: 'hidden',
  pic: true,
)
internal_dep = declare_dependency(
  link_with: internal, include_directories: includes, dependencies: lib_deps,
)
# The soname counts breaks of the ABI, not releases, so it stays libimsue.so.0.
libimsue = shared_library(
  'imsue',
  link_whole: internal,
  dependencies: lib_deps,
  link_args: '-Wl,--version-script=' + meson.current_source_dir() / 'libimsue.map',
  link_depends: 'libimsue.map',
  version: '0.2.0',
  soversion: 0,
  install: true,
)
install_subdir('include/imsue', install_dir: get_option('includedir'))
import('pkgconfig').generate(
  name: 'imsue',
  description: 'IMS AKA registration, GBA and XCAP from a SIM',
  libraries: ['-L${libdir}', '-limsue'],
)

subdir('tools')
if get_option('tests')
  subdir('examples')
  subdir('tests')
endif
