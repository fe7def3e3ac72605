/* The parts of a request that REGISTER shares with the others. */
#ifndef UE_REQUEST_H
#define UE_REQUEST_H

#include <imsue/version.h>

#include "ue/usage.h"

#define BRANCH_SIZE 17
#define USER_AGENT_LINE "User-Agent: imsue/" IMSUE_VERSION "\r\n"
#define CALL_ID_SIZE 29
#define TAG_SIZE 13

void request_new_call_id(struct ue *ue, char call_id[CALL_ID_SIZE]);

/* The request line, Via, Max-Forwards and User-Agent, for going over sa, or in clear for NULL. */
void request_put_line(struct ue *ue, struct buf *b, const char *method, struct str uri,
		      const struct sa_set *sa);

/* Applies the user's edits to a finished message. */
void request_edit(const struct ue *ue, struct buf *message);

/* Require and Proxy-Require, and on a set its Security-Verify. */
void request_put_security(const struct ue *ue, struct buf *b, const struct sa_set *sa);

void request_put_access_network(const struct ue *ue, struct buf *b);

/* The way of a request of that size. */
struct flow request_flow(const struct ue *ue, struct sa_set *sa, size_t len);

/* Chooses the transport, and takes the finished request. NULL without memory. */
struct sip_txn *request_start(struct usage *owner, struct sa_set *sa, struct buf *request,
			      const struct sip_txn_ops *ops);

#endif
