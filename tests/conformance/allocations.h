/*
 * Fails each allocation of a scenario in turn: those of imsue's own code, of libosip2 and of
 * libxml2. A program that uses it takes `failing_allocations` from meson.build as a dependency.
 * LeakSanitizer finds what is lost.
 */
#ifndef TESTS_CONFORMANCE_ALLOCATIONS_H
#define TESTS_CONFORMANCE_ALLOCATIONS_H

#include <stdbool.h>

enum shortage {
	ONE_FAILS,
	ALL_FAIL_FROM_THEN,
};

/*
 * Runs the scenario with the first allocation failing, then the second, and so on, and last
 * with none. Returns how many there are. The scenario must repeat itself, and free all it makes.
 */
unsigned fail_each_allocation(void (*scenario)(void), enum shortage shortage);

/* The scenario calls these around the part that is tested. */
void shortage_begin(void);
void shortage_end(void);

/* The number of the first allocation that has failed in this run, or 0. */
unsigned failed_allocation(void);

#endif
