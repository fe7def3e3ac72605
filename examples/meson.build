# Here for the linters. The tests build the examples as a user would, against the installed library.
foreach name : ['call', 'echo', 'event_loop', 'register_oip', 'sms']
  executable(
    name, name + '.c',
    include_directories: includes,
    link_with: libimsue,
    build_by_default: false,
  )
endforeach
