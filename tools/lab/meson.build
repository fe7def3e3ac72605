tool_sources += files(
  'fault.c',
  'hss.c',
  'lab.c',
  'number.c',
  'sandbox.c',
  'services.c',
)
subdir('as')
subdir('ims')
subdir('web')
