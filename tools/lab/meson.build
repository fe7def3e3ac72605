tool_sources += files(
  'fault.c',
  'hss.c',
  'lab.c',
  'number.c',
  'services.c',
)
subdir('as')
subdir('epdg')
subdir('ims')
subdir('web')
