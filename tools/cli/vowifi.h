/*
 * --vowifi: the main thread moves into a network whose only way out is a tunnel to the ePDG, so
 * that SIP, RTP and HTTP need know nothing of it.
 */
#ifndef TOOLS_CLI_VOWIFI_H
#define TOOLS_CLI_VOWIFI_H

#include "swu/tunnel.h"
#include "tools/cli/session.h"

bool vowifi_wanted(const struct options *o);
imsue_status vowifi_check_options(const struct options *o, imsue_error *err);
/* A session within another cannot go another way than its host. */
imsue_status vowifi_check_guest(const struct session *s, imsue_error *err);

/* Follows sandbox_prepare(), the card and the lab. Sends nothing. It may set s->vowifi and fail. */
imsue_status vowifi_open(struct session *s, imsue_error *err);

/* Succeeds once the tunnel is up. Call it again after a time in which it may have been rebuilt. */
imsue_status vowifi_connect(struct vowifi *v, imsue_error *err);

/* Makes a configuration fit the tunnel, as it was at that call. */
void vowifi_adapt(const struct vowifi *v, struct imsue_ue_config *config);
/* The DNS servers in the tunnel, as for --dns; NULL if the ePDG named none. */
const char *vowifi_dns(const struct vowifi *v);
/* Makes the session's UE, which follows the tunnel's ups and downs if that is the session's own. */
imsue_status vowifi_new_ue(struct session *s, const struct imsue_ue_config *config,
			   imsue_error *err);

void vowifi_status(struct vowifi *v, struct tunnel_status *out);

/* Adds the row that names the ePDG, and says whether its certificate was verified. */
void vowifi_row(struct vowifi *v);

/* Puts the tunnel into the JSON result, and deletes it. Accepts NULL. */
void vowifi_close(struct vowifi *v);

/* Without a port or brackets. Returns out. */
const char *vowifi_ip_text(const struct imsue_addr *addr, char out[ADDR_TEXT_SIZE]);
#define IP_TEXT(addr) vowifi_ip_text(addr, (char[ADDR_TEXT_SIZE]){ 0 })

/* The P-CSCFs of a family in which the UE has an address. */
struct addresses vowifi_pcscfs(const struct tunnel_status *status);

#endif
