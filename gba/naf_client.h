/* Ua: requests to a NAF, with Digest by B-TID and Ks_NAF (TS 24.109 5.2), or by password. */
#ifndef GBA_NAF_CLIENT_H
#define GBA_NAF_CLIENT_H

#include "gba/http.h"

#define NAF_USER_AGENT HTTP_PRODUCT " 3gpp-gba"

struct naf_client;

/* The user and the password are copied. The rest is borrowed, and must outlive the client. */
struct naf_client_config {
	imsue_gba *gba;		     /* NULL without a card */
	const char *user, *password; /* the user counts only with a password */
	bool rspauth_warn;
	struct http *http;
	const struct http_peer *peer;
	const struct url *url; /* that http contacts */
	const struct imsue_listener *listener;
};

imsue_status naf_client_new(struct naf_client **out, const struct naf_client_config *config,
			    imsue_error *err);
void naf_client_free(struct naf_client *client);

/*
 * As http_exchange(), but it answers challenges, bootstraps at most once, and checks any rspauth.
 * A 401 that it cannot get past is an error, and the only response that a failure leaves.
 */
imsue_status naf_client_exchange(struct naf_client *client, const struct http_request *request,
				 struct http_response *response, imsue_error *err);

#endif
