foreach name : ['aka', 'formats', 'gba_u', 'quirks', 'reader', 'soft', 'tuak']
  programs += {name: files(name + '.c')}
endforeach
