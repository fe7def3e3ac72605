#include "common/crypto.h"
#include "tools/cli/curl_line.h"
#include "tools/cli/session.h"

static void show(struct session *s)
{
	const struct imsue_gba_session *gba = imsue_gba_session(s->gba);
	struct result *r = s->result;

	result_set(r, "btid", json_from_text(gba->btid));
	result_set(r, "lifetime", json_from_text(gba->lifetime));
	result_set(r, "mode", json_string(imsue_gba_mode_name(gba->mode)));
	result_set(r, "bsf", json_from_text(gba->bsf));
	result_set(r, "reused", json_boolean(gba->reused));
	result_set(r, "resyncs", json_integer(gba->resyncs));

	result_row(r, "B-TID", "%s", gba->btid);
	result_row(r, "Lifetime", "%s", gba->lifetime);
	result_row(r, "BSF", "%s", gba->bsf);
	result_row(r, "Mode", "%s", imsue_gba_mode_name(gba->mode));
	result_row(r, "Session", "%s", gba->reused ? "stored; --force gets a new one" : "new");
}

static imsue_status show_login(struct result *r, const struct curl_login *login, imsue_error *err)
{
	struct buf line = { 0 };
	bool failed;

	curl_line_put(&line, login);
	failed = line.failed;
	if (!failed) {
		result_set(r, "ks_naf", json_string(login->password));
		result_set(r, "curl", json_from_text(line.p));
		result_row(r, "Ks_NAF", "%s", login->password);
		result_row(r, "Log in", "%s", line.p);
		crypto_wipe(line.p, line.len);
	}
	buf_free(&line);
	return failed ? error_nomem(err) : IMSUE_OK;
}

/* The key comes first, since a card that has lost its Ks gets another session. */
static imsue_status show_with_key(struct session *s, const char *naf, struct tls_suite suite,
				  imsue_error *err)
{
	struct imsue_naf_key key;
	struct curl_login login = {
		.naf = naf,
		.password = key.password,
		.suite = suite,
		.http = &s->http,
	};
	imsue_status st = imsue_gba_naf_key(s->gba, naf, suite.code, &key, err);

	if (st != IMSUE_OK)
		return st;
	login.btid = imsue_gba_session(s->gba)->btid;
	show(s);
	result_set(s->result, "naf", json_from_text(naf));
	result_row(s->result, "NAF", "%s", naf);
	if (s->listener->show_keys)
		st = show_login(s->result, &login, err);
	else
		result_row(s->result, "Ks_NAF", "hidden; --show-keys prints it");
	crypto_wipe(&key, sizeof(key));
	return st;
}

imsue_status cmd_bootstrap(struct session *s, imsue_error *err)
{
	const char *naf = option_text(s->options, OPT_NAF);
	const char *tls = option_text(s->options, OPT_NAF_TLS);
	struct tls_suite suite = { 0 };
	imsue_status st;

	if (tls && !naf)
		return error_set(err, IMSUE_E_CONFIG, NULL, "--naf-tls needs --naf FQDN");
	if (naf && strpbrk(naf, ":/ "))
		return error_set(err, IMSUE_E_CONFIG, NULL,
				 "--naf expects a host name, without a scheme, port or path");
	st = tls ? tls_suite_find(&suite, tls, err) : IMSUE_OK;
	if (st == IMSUE_OK)
		st = session_open(s, err);
	if (st == IMSUE_OK)
		st = session_gba(s, err);
	if (st == IMSUE_OK)
		st = imsue_gba_bootstrap(s->gba, err);
	if (st != IMSUE_OK)
		return st;
	if (naf)
		return show_with_key(s, naf, suite, err);
	show(s);
	return IMSUE_OK;
}
