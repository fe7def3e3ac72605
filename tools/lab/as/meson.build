tool_sources += files(
  'answer.c',
  'answerer.c',
  'as.c',
  'player.c',
)
