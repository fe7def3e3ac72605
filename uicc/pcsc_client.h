/*
 * One connection to pcscd. Its library has no time limits, so each call runs on a thread of its
 * own, and a client whose call hangs is left to that thread.
 */
#ifndef UICC_PCSC_CLIENT_H
#define UICC_PCSC_CLIENT_H

#include <signal.h>
#include <winscard.h>

#include "uicc/link.h"

#define READERS_MAX PCSCLITE_MAX_READERS_CONTEXTS

/* All that a call may touch. */
struct pcsc_client {
	SCARDCONTEXT context;
	SCARDHANDLE handle;
	bool has_context, has_handle;
	DWORD protocol;
	char reader[MAX_READERNAME];

	char names[READERS_MAX * MAX_READERNAME + 1];
	SCARD_READERSTATE states[READERS_MAX];
	size_t reader_count;

	uint8_t command[COMMAND_MAX], answer[ANSWER_MAX];
	DWORD command_len, answer_len;
};

struct pcsc_limits {
	uint64_t timeout_ms; /* 0: 30 s */
	const volatile sig_atomic_t *interrupted;
};

typedef LONG pcsc_fn(struct pcsc_client *client);

/*
 * Makes the client if *client is NULL. After SCARD_E_TIMEOUT, or SCARD_E_CANCELLED for an
 * interruption, *client is NULL.
 */
LONG pcsc_call(struct pcsc_client **client, pcsc_fn *fn, const struct pcsc_limits *limits);

/* Leaves the card as it is, and *client NULL, which it accepts. */
void pcsc_close(struct pcsc_client **client, const struct pcsc_limits *limits);

#endif
