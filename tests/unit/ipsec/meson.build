programs = {
  'esp': files('esp.c'),
  'esp_mask': files('esp_mask.c'),
  'sa': files('sa.c'),
  'sec_agree': files('sec_agree.c'),
}
