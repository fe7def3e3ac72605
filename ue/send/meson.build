lib_sources += files('send.c')
