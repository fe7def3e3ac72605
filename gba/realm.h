/* Which of a NAF's challenges to answer, judged by their realms (TS 24.109 5.2, TS 33.222 5.3). */
#ifndef GBA_REALM_H
#define GBA_REALM_H

#include "gba/auth.h"

#define REALM_PREFIX "3GPP-bootstrapping@"

/* Later ones are better. */
enum realm_fit {
	REALM_NONE,	   /* no usable Digest challenge */
	REALM_OTHER_GBA,   /* for a client on the card, or GBA_Digest */
	REALM_NO_PASSWORD, /* a plain realm, and nothing to answer it with */
	REALM_FOREIGN,
	REALM_UICC, /* names the server, but for a client on the card; some mean GBA_U by it */
	REALM_HOME_DOMAIN,
	REALM_SERVER,
	REALM_PASSWORD,
};

struct realm_client {
	const struct url *url;	 /* that it contacts */
	const char *home_domain; /* NULL without a card */
	bool has_password, runs_gba_u;
};

/* *chosen points into the response. Of several realms in one parameter it keeps the best. */
enum realm_fit realm_choose(const struct realm_client *client, const struct http_response *response,
			    struct digest *chosen);

/* Fails, with IMSUE_E_REFUSED or _REALM, for a challenge that must go unanswered. */
imsue_status realm_check(const struct realm_client *client, enum realm_fit fit, struct str realm,
			 const struct http_peer *peer, imsue_error *err);

/* What follows the @ in a realm of GBA; and its host, without brackets or port. */
struct str realm_server(struct str realm);
struct str realm_host(struct str realm);

#endif
