programs = {'addr_pool': files('addr_pool.c'), 'stats': files('stats.c')}
