/* A way to the P-CSCF that comes and goes, such as a tunnel, and whose owner knows when it does. */
#ifndef UE_HOST_BEARER_H
#define UE_HOST_BEARER_H

#include <imsue/ue.h>
#include <uv.h>

#define BEARER_PCSCFS_SIZE 512

struct bearer_state {
	unsigned changes; /* so far: each one ends the registration */
	imsue_error loss; /* its status is IMSUE_OK while the bearer is up */
	bool for_good;
	/* Its P-CSCFs, as addresses with commas. If it is empty, the UE keeps those that it has. */
	char pcscfs[BEARER_PCSCFS_SIZE];
};

struct bearer {
	int fd;		  /* readable after a change, until look() is called */
	unsigned changes; /* before the state that the UE was configured for */
	void (*look)(void *ctx, struct bearer_state *out);
	void *ctx;
};

/* From now on the UE gives up its binding with the bearer; with `persist`, it returns with it. */
imsue_status bearer_watch(imsue_ue *ue, const struct bearer *bearer, imsue_error *err);

/* The UE's part. All zeros watches nothing. */
struct bearer_watch {
	struct bearer bearer;
	uv_poll_t poll;
};

/* The loop must then run until it is empty. */
void bearer_unwatch(struct bearer_watch *watch);

#endif
