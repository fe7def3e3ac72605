programs = {
  'esp-faults': files('esp_faults.c'),
  'hss': files('hss.c'),
  'ims-faults': files('ims_faults.c', 'ims_bench.c'),
  'ims-flows': files('ims_flows.c', 'ims_bench.c'),
  'ims-refusals': files('ims_refusals.c', 'ims_bench.c'),
  'key-leak': files('key_leak.c'),
  'policy': files('policy.c'),
  'web': files('web.c'),
  'xcap': files('xcap.c'),
}
