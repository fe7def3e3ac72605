/* What every user of libosip2 does first. */
#ifndef SIP_OSIP_H
#define SIP_OSIP_H

/*
 * Turns off its trace, which would go to stdout, unless the program has set up one of its own.
 * Any thread may call it, any number of times.
 */
void sip_silence_osip(void);

#endif
