/*
 * The signals that ask the program to end. The first asks for an orderly end. The second abandons
 * the network's clean-up, but not the result, the reports or the state. A third kills.
 */
#ifndef TOOLS_CLI_SIGNALS_H
#define TOOLS_CLI_SIGNALS_H

#include <imsue/ue.h>
#include <signal.h>

/* Set by the first signal after signals_catch(), and by the second. */
extern volatile sig_atomic_t signals_stop, signals_abandon;

void signals_catch(void);

/* The UE that each signal interrupts, also one that has already come; NULL for none. */
void signals_interrupt(imsue_ue *ue);

/* Holds them back from this thread, and from those that it starts, until its mask is restored. */
void signals_block(sigset_t *previous);

/* Returns once signals_stop is set, or at that time on clock_monotonic_ms(). */
void signals_wait_until(uint64_t deadline);

#endif
