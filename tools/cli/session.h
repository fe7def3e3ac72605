/* What the commands share: the output, and the library's objects, made from the options. */
#ifndef TOOLS_CLI_SESSION_H
#define TOOLS_CLI_SESSION_H

#include <imsue/ue.h>
#include <imsue/xcap.h>
#include <limits.h>

#include "tools/cli/edits.h"
#include "tools/load/limits.h"
#include "tools/policy.h"
#include "tools/report/ladder.h"
#include "tools/report/result.h"
#include "tools/subscribers/subscribers.h"

#define RESOLVE_MAX 32

struct session {
	const struct options *options;
	struct result *result;
	const struct imsue_listener *listener;
	const struct session *host; /* see session_join() */
	bool uses_lab;
	bool uses_all_rows;   /* of --subscribers, in a command that usually takes one */
	struct policy policy; /* from the options */

	/* Each is NULL until the function of its name has made it. */
	const char *state_dir;
	struct lab *lab;
	struct subscribers *subscribers;
	imsue_card *card;
	struct vowifi *vowifi; /* by session_open(), with --vowifi */
	imsue_ue *ue;
	imsue_gba *gba;
	imsue_xcap *xcap;

	struct subscriber row; /* the one of --subscribers that is the card */
	struct buf features;   /* to announce, if the work needs more than the default */
	struct fanout fanout;
	struct ladder ladder;
	char default_state_dir[PATH_MAX];
	char *resolve_text;
	const char *resolve[RESOLVE_MAX];
	size_t resolve_count;
	struct imsue_http_config http;
	struct option_edits edits;
};

void session_init(struct session *s, const struct options *options, struct result *result);
void session_close(struct session *s);

/* Leaves state_dir NULL for a run that keeps no state. */
imsue_status session_state_dir(struct session *s, imsue_error *err);

/* With no card given, any_reader takes the first in a reader; otherwise that is an error. */
imsue_status session_card(struct session *s, bool any_reader, imsue_error *err);

/* The card, unless XCAP can do with a password, and with --lab the network. */
imsue_status session_open(struct session *s, imsue_error *err);

/*
 * In place of session_open(), for a session within another. It has the host's lab, tunnel and
 * state, and opens a card unless it has been handed the host's. It never frees what is the host's.
 */
imsue_status session_join(struct session *s, const struct session *host, imsue_error *err);

/*
 * For a command with many UEs: all rows of --subscribers, of which there must be `count` or more,
 * or else `count` consecutive IMSIs from --imsi. It follows session_open().
 */
imsue_status session_subscribers(struct session *s, size_t count, imsue_error *err);

/* Adds to what the UE will announce, unless the user has chosen that. `list` may be NULL. */
void session_need_features(struct session *s, const char *list);

/* Whether the options lead to a P-CSCF. A tunnel to the APN of XCAP does not. */
bool session_has_pcscf(const struct session *s);

/* With --vowifi, succeeds once the tunnel is up. The next two functions call it. */
imsue_status session_connect(struct session *s, imsue_error *err);

/* These follow session_open(), and session_xcap() follows session_gba(). They send no SIP or HTTP.
 */
imsue_status session_ue(struct session *s, imsue_error *err);
imsue_status session_gba(struct session *s, imsue_error *err);
imsue_status session_xcap(struct session *s, const char *xui, imsue_error *err);

/* What those three are made from, for a command that makes many, after session_connect(). */
struct imsue_ue_config session_ue_config(const struct session *s);
struct imsue_gba_config session_gba_config(struct session *s);
struct imsue_xcap_config session_xcap_config(const struct session *s, const char *xui);

/* Which of enum check_need the options meet. */
unsigned session_needs_met(const struct session *s);

struct load_limits session_load_limits(const struct session *s);

/* Starts a section of the ladder. */
void session_heading(struct session *s, const char *title, const char *about);

#endif
