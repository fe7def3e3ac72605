/* The SA payload (RFC 7296 3.3): making an offer, and choosing from one. */
#ifndef SWU_PROPOSAL_H
#define SWU_PROPOSAL_H

#include "swu/message.h"
#include "swu/transform.h"

struct choice_of_sa {
	enum ike_protocol protocol;
	uint8_t number; /* of the proposal */
	uint64_t spi;	/* its sender's; 0 in IKE_SA_INIT */
	struct ike_suite suite;
};

/* In both, spi is ours, or 0 for none. */
void proposal_put_offer(struct ike_writer *w, const struct offer *offer, uint64_t spi);
void proposal_put_choice(struct ike_writer *w, const struct choice_of_sa *choice, uint64_t spi);

/* From a request: the first of its proposals that one of ours matches. Its KE's group is favoured.
 */
bool proposal_choose(struct choice_of_sa *out, const struct offer *ours,
		     const struct ike_message *request);

/* From a response, which must hold exactly one choice from our offer. */
bool proposal_accept(struct choice_of_sa *out, const struct offer *ours,
		     const struct ike_message *response);

/* For people: the proposals in an SA payload. */
void proposal_describe(struct buf *b, struct str body);

#endif
