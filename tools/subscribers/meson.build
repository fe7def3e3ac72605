tool_sources += files(
  'cells.c',
  'columns.c',
  'file.c',
  'list.c',
  'loose_json.c',
  'mnc.c',
  'objects.c',
  'reader.c',
  'row.c',
  'settings.c',
  'sipp.c',
)
