#include "tools/cli/party.h"

#include <poll.h>
#include <stdlib.h>

#include "common/clock.h"
#include "tools/check/script.h"
#include "tools/check/test_ue.h"
#include "tools/cli/identity.h"
#include "tools/cli/registration.h"
#include "tools/cli/signals.h"
#include "tools/cli/vowifi.h"
#include "tools/lab/lab.h"
#include "ue/host/public.h"

#define ABROAD "abroad" /* no row is taken for it, since rows are at home */
#define POLL_MAX_MS 100 /* a signal may come just before the wait */

/* What makes a the subscriber that it is. Above all, its PIN must not reach another card. */
static const enum option_id personal[] = {
	OPT_IMSI, OPT_IMPI, OPT_IMPU, OPT_SQN, OPT_READER, OPT_MODEM, OPT_PIN, OPT_IMEI, OPT_XUI,
};

static void on_event(void *ctx, const struct imsue_event *event)
{
	const struct party *party = ctx;

	fanout_emit_as(&party->all->host->fanout, party->name, event);
}

imsue_status parties_find(struct parties *all, const char *name, struct party **out,
			  imsue_error *err)
{
	for (size_t i = 0; i < all->count; i++) {
		*out = all->at[i];
		if (!strcmp((*out)->name, name))
			return IMSUE_OK;
	}
	if (all->count == RUN_PARTIES_MAX)
		return error_set(err, IMSUE_E_CONFIG, NULL, "a run has at most %d parties",
				 RUN_PARTIES_MAX);

	struct party *party = calloc(1, sizeof(*party));

	if (!party)
		return error_nomem(err);
	str_copy(party->name, sizeof(party->name), str_from(name));
	party->all = all;
	party->listener =
		(struct imsue_listener){ on_event, party, all->host->listener->show_keys };
	options_inherit(&party->options, all->host->options);
	for (size_t i = 0; all->count && i < COUNT_OF(personal); i++)
		options_forget(&party->options, personal[i]);
	result_init(&party->result, NULL, false);
	*out = all->at[all->count++] = party;
	return IMSUE_OK;
}

static bool is_open(const struct party *party)
{
	return party->is_given && !party->is_number;
}

static const struct imsue_identity *identity_of(const struct party *party)
{
	return imsue_card_identity(party->session.card);
}

/* `card` is NULL, but for a. */
static imsue_status open_session(struct party *party, imsue_card *card, imsue_error *err)
{
	struct parties *all = party->all;
	imsue_status st;

	session_init(&party->session, &party->options, &party->result);
	party->session.listener = &party->listener;
	party->session.card = card;
	st = session_join(&party->session, all->host, err);
	for (size_t i = 0; st == IMSUE_OK && i < all->count; i++) {
		if (is_open(all->at[i]) &&
		    !strcmp(identity_of(all->at[i])->impi, identity_of(party)->impi))
			st = error_set(err, IMSUE_E_CONFIG, "each party needs a card of its own",
				       "it is the same subscriber as %s", all->at[i]->name);
	}
	party->is_given = st == IMSUE_OK;
	return st;
}

static bool names_card(const struct options *o)
{
	return options_name_real_card(o) || option_given(o, OPT_IMSI) ||
	       o->at[OPT_SUBSCRIBERS].source == SOURCE_PROFILE;
}

static bool is_number(struct str text)
{
	return str_starts_nocase(text, "+") || str_starts_nocase(text, "tel:") ||
	       str_starts_nocase(text, "sip:") || str_starts_nocase(text, "sips:");
}

static imsue_status take_number(struct party *party, const char *number, imsue_error *err)
{
	imsue_status st = target_check(&(struct target){ number },
				       imsue_card_identity(party->all->host->card), err);

	party->is_given = party->is_number =
		st == IMSUE_OK && str_copy(party->number, sizeof(party->number), str_from(number));
	return st;
}

static bool has_spare_rows(const struct session *host)
{
	return host->lab || option_given(host->options, OPT_SUBSCRIBERS);
}

static imsue_status take_profile(struct party *party, const char *path, imsue_error *err)
{
	imsue_status st = options_add_profile(&party->options, path, err);

	if (st != IMSUE_OK)
		return st;
	if (names_card(&party->options))
		return open_session(party, NULL, err);
	return has_spare_rows(party->all->host)
		       ? IMSUE_OK
		       : error_set(err, IMSUE_E_CONFIG, "give it an imsi, a reader or a modem",
				   "%s names no card", path);
}

static imsue_status take_option(struct parties *all, const char *text, imsue_error *err)
{
	struct str value = str_from(text), key = str_cut(&value, '=');
	size_t known = all->count;
	char name[PARTY_NAME_SIZE];
	struct party *party;

	if (!script_party_name(name, str_trim(key)) || !str_trim(value).len)
		return error_set(err, IMSUE_E_CONFIG, "as in --party b=b.ini",
				 "--party expects NAME=PROFILE, with a NAME of up to %d small "
				 "letters and digits",
				 PARTY_NAME_SIZE - 1);

	imsue_status st = parties_find(all, name, &party, err);

	value = str_trim(value);
	if (st == IMSUE_OK && all->count == known)
		st = error_set(err, IMSUE_E_CONFIG, "a is the subscriber of the options",
			       "it is given twice");
	if (st == IMSUE_OK)
		st = is_number(value) ? take_number(party, value.p, err)
				      : take_profile(party, value.p, err);
	if (st != IMSUE_OK)
		error_prefix(err, "--party %s", name);
	return st;
}

imsue_status parties_open(struct parties *all, struct session *host, imsue_error *err)
{
	struct party *a;
	imsue_status st;

	*all = (struct parties){ host };
	st = parties_find(all, "a", &a, err);
	if (st == IMSUE_OK)
		st = options_add_profile(&a->options, NULL, err);
	if (st == IMSUE_OK)
		st = open_session(a, host->card, err);
	for (const char *text = NULL;
	     st == IMSUE_OK && option_next(host->options, OPT_PARTY, &text);)
		st = take_option(all, text, err);
	return st;
}

void parties_free(struct parties *all)
{
	while (all->count) {
		struct party *party = all->at[--all->count];

		if (party->session.options)
			session_close(&party->session);
		result_free(&party->result);
		options_free(&party->options);
		free(party);
	}
}

/* The subscribers that follow a's, from 1. */
static bool row_after(const struct session *host, size_t offset, char imsi[IMSI_SIZE])
{
	struct lab_party row;
	size_t own = 0;

	if (option_given(host->options, OPT_SUBSCRIBERS)) {
		subscribers_find_imsi(host->subscribers, str_from(host->row.imsi), &own);
		if (own + offset >= subscribers_count(host->subscribers))
			return false;
		subscribers_at(host->subscribers, own + offset, &row.subscriber);
	} else if (!host->lab || lab_party(host->lab, offset, &row, NULL) != IMSUE_OK) {
		return false;
	}
	return str_copy(imsi, IMSI_SIZE, str_from(row.subscriber.config.imsi));
}

static bool is_taken(const struct parties *all, const char *imsi)
{
	for (size_t i = 0; i < all->count; i++) {
		if (is_open(all->at[i]) && str_is(str_from(identity_of(all->at[i])->imsi), imsi))
			return true;
	}
	return false;
}

static imsue_status supply(struct party *party, imsue_error *err)
{
	const struct session *host = party->all->host;
	char imsi[IMSI_SIZE];

	if (!strcmp(party->name, ABROAD)) {
		snprintf(imsi, sizeof(imsi), "+%d", NUMBER_TONE);
		return host->lab ? take_number(party, imsi, err) : IMSUE_OK;
	}
	for (size_t offset = 1; row_after(host, offset, imsi); offset++) {
		if (is_taken(party->all, imsi))
			continue;
		options_offer(&party->options, OPT_IMSI, str_from(imsi), SOURCE_INHERITED, 0);

		imsue_status st = options_add_profile(&party->options, NULL, err);

		return st == IMSUE_OK ? open_session(party, NULL, err) : st;
	}
	return IMSUE_OK;
}

static int by_name(const void *one, const void *other)
{
	return strcmp((*(struct party *const *)one)->name, (*(struct party *const *)other)->name);
}

imsue_status parties_supply(struct parties *all, imsue_error *err)
{
	qsort(all->at, all->count, sizeof(struct party *), by_name);
	for (size_t i = 0; i < all->count; i++) {
		imsue_status st = all->at[i]->is_given ? IMSUE_OK : supply(all->at[i], err);

		if (st != IMSUE_OK) {
			error_prefix(err, "party %s", all->at[i]->name);
			return st;
		}
	}
	return IMSUE_OK;
}

void parties_serve(struct parties *all, uint64_t due)
{
	uint64_t now = clock_monotonic_ms(), wait = MIN(due > now ? due - now : 0, POLL_MAX_MS);
	struct pollfd fds[RUN_PARTIES_MAX];
	nfds_t count = 0;

	for (size_t i = 0; i < all->count; i++) {
		imsue_ue *ue = all->at[i]->session.ue;

		if (ue) {
			unsigned timeout = imsue_ue_timeout(ue); /* none is the largest */

			wait = MIN(wait, timeout);
			fds[count++] = (struct pollfd){ imsue_ue_fd(ue), POLLIN };
		}
	}
	poll(fds, count, (int)wait);
	for (size_t i = 0; i < all->count; i++) {
		if (all->at[i]->session.ue)
			imsue_ue_process(all->at[i]->session.ue);
	}
}

/* The first global number among the identities (TS 24.229 5.4.1.2.2F), or else the default one. */
static void learn_number(struct party *party, const struct imsue_registration *reg)
{
	for (size_t i = 0; i < reg->associated_uri_count; i++) {
		const char *user = strchr(reg->associated_uris[i], ':');

		if (user && *++user == '+') {
			str_copy(party->number, sizeof(party->number),
				 str_bytes(user, strcspn(user, "@;")));
			return;
		}
	}
	str_copy(party->number, sizeof(party->number), str_from(reg->default_impu));
}

/* As in the other cases: no subscription, and the P-CSCF that worked first. */
static imsue_status register_ue(struct party *party, struct check *c, imsue_error *err)
{
	struct session *s = &party->session;
	struct imsue_ue_config config = session_ue_config(s);
	bool shares_pcscfs = s->options->at[OPT_PCSCF].source != SOURCE_PROFILE;

	config.no_subscribe = true;
	config.timeout_ms = check_step_ms(&config);

	imsue_status st =
		s->vowifi ? vowifi_new_ue(s, &config, err) : imsue_ue_new(&s->ue, &config, err);

	if (st != IMSUE_OK)
		return st;
	if (shares_pcscfs)
		test_ue_keep_pcscf(c, &s->ue->driver);
	signals_interrupt(s->ue);
	st = imsue_ue_register(s->ue, err);
	signals_interrupt(NULL);
	if (st != IMSUE_OK)
		return st;
	if (party == *party->all->at)
		test_ue_note_registration(c, &s->ue->driver);
	learn_number(party, imsue_ue_registration(s->ue));
	return registration_remember(s, err);
}

/* As for imsue xcap. */
static imsue_status find_xui(struct party *party, imsue_error *err)
{
	const struct session *s = &party->session;
	const char *xui = option_text(s->options, OPT_XUI);
	imsue_status st = IMSUE_OK;

	if (!xui && s->ue)
		xui = imsue_ue_registration(s->ue)->default_impu;
	if (!xui)
		st = identity_load(s->state_dir, identity_of(party)->impi, &party->xui, err);
	if (st != IMSUE_OK || party->xui)
		return st;
	party->xui = strdup(xui ? xui : identity_of(party)->impus[0]);
	return party->xui ? IMSUE_OK : error_nomem(err);
}

imsue_status party_enter(struct party *party, struct check *c, bool registers, imsue_error *err)
{
	struct session *s = &party->session;
	imsue_status st = registers ? register_ue(party, c, err) : IMSUE_OK;

	if (st == IMSUE_OK)
		st = find_xui(party, err);
	party->client =
		(struct web_client){ session_gba_config(s), session_xcap_config(s, party->xui) };
	party->client.gba_config.state_dir = NULL;
	if (!(session_needs_met(s) & NEEDS_BSF)) /* it has a password, and no BSF is guessed */
		party->client.gba_config.card = NULL;
	s->http.interrupted = &party->cut;
	party->original =
		(struct original){ &party->client, s->state_dir, identity_of(party)->impi };
	return st;
}

imsue_status party_leave(struct party *party, imsue_error *err)
{
	struct session *s = &party->session;
	bool is_idle = !s->ue || imsue_ue_state(s->ue) == IMSUE_UE_IDLE;
	imsue_status st = is_idle ? IMSUE_OK : registration_end(s, IMSUE_OK, err);

	imsue_ue_free(s->ue);
	s->ue = NULL;
	buf_free(&s->features);
	web_client_close(&party->client);
	free(party->xui);
	party->xui = NULL;
	return st;
}
