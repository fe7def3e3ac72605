lib_sources += files('keepalive.c')
