tool_sources += files(
  'answer.c',
  'answerer.c',
  'as.c',
  'mailbox.c',
  'player.c',
  'smsc.c',
)
