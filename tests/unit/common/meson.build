foreach name : [
  'addr', 'buf', 'codec', 'config', 'crypto', 'digest', 'digest_vectors', 'error', 'event', 'field',
  'state', 'str', 'table', 'text_pool', 'timers', 'xml',
]
  programs += {name: files(name + '.c')}
endforeach
