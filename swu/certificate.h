/* The ePDG's certificate, and its signature over the exchange (RFC 7296 2.15; RFC 7427). */
#ifndef SWU_CERTIFICATE_H
#define SWU_CERTIFICATE_H

#include "common/error.h"
#include "swu/message.h"

#define CERTIFICATES_MAX 8 /* in a chain; more are passed over */

/* The certificates that the user trusts. */
struct trust;

/* From a PEM file. Fails with IMSUE_E_CONFIG. */
imsue_status trust_load(struct trust **out, const char *path, imsue_error *err);
/* Accepts NULL. */
void trust_free(struct trust *trust);

/* Writes CERTREQ, without which many ePDGs keep their certificate back. */
void trust_put_request(struct ike_writer *w, const struct trust *trust);

/*
 * The message's certificate must lead to a trusted one, bear one of the names or addresses, whose
 * list ends in NULL, and have signed the octets. Fails with IMSUE_E_CERTIFICATE.
 */
imsue_status trust_verify(const struct trust *trust, const struct ike_message *m,
			  const char *const *names, struct str octets, imsue_error *err);

#endif
