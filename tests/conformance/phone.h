/* The owner of a call in a test: it records all that it is told, and checks the order of that. */
#ifndef TESTS_CONFORMANCE_PHONE_H
#define TESTS_CONFORMANCE_PHONE_H

#include "tests/conformance/ss.h"
#include "ue/call/call.h"

#define PHONE_PORT 30000
#define CALLEE "+15555550101"

struct phone {
	struct call_settings settings;
	struct call *call; /* NULL once it has ended */
	imsue_status open_status;

	bool port_open;
	unsigned opened, streams, events[CALL_RESUMED_BY_PEER + 1];
	struct call_stream stream;
	unsigned ends;
	struct call_outcome outcome; /* at its end */
	imsue_error error;	     /* IMSUE_OK for none */
};

/* With the default settings, which a test may change until the call begins. */
struct phone phone_new(void);

/* Each returns whether the call has begun; if not, `error` says why. */
bool phone_dial(struct phone *phone, struct ss *ss, const char *dialled);
bool phone_await(struct phone *phone, struct ss *ss);

/* Whether the UE has a transaction, or a usage besides its registration. */
bool ue_has_leftovers(struct ss *ss);

#endif
