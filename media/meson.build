lib_sources += files(
  'amr.c',
  'audio.c',
  'audio_measure.c',
  'audio_receive.c',
  'coder.c',
  'coder_g711.c',
  'dtmf.c',
  'format.c',
  'hearing.c',
  'mos.c',
  'reorder.c',
  'resample.c',
  'rtcp.c',
  'rtp.c',
  'series.c',
  'session.c',
  'tone.c',
  'tone_loop.c',
)
lib_deps += dependency('spandsp', version: '>=0.0.6', include_type: 'system')
lib_deps += cc.find_library('m')

amr_deps = []
have_amr = true
foreach name : ['opencore-amrnb', 'opencore-amrwb', 'vo-amrwbenc']
  amr_deps += dependency(
    name, version: '>=0.1.3', include_type: 'system', required: get_option('amr'),
  )
  have_amr = have_amr and amr_deps[-1].found()
endforeach
if have_amr
  lib_sources += files('coder_amr.c')
  lib_deps += amr_deps
endif
configure_file(output: 'built.h', configuration: {'HAVE_AMR': have_amr.to_int()})
