tool_sources += files('epdg.c', 'server.c', 'setup.c')
