swu_bench_sources = files('bench.c')
programs = {'core': [files('core.c'), swu_bench_sources], 'parts': files('parts.c')}
