#include "tools/report/facts.h"

#include "common/addr.h"
#include "common/field.h"

#define FACT_LEN_MAX 400
#define SEPARATOR " | "
#define NO_SERVER "none was sent"

const struct fact_spec fact_specs[FACT_KINDS] = {
	[FACT_PCSCF] = { "pcscf", "P-CSCF" },
	[FACT_SIP_SERVER] = { "sip-server", "Server header in SIP" },
	[FACT_BSF] = { "bsf", "BSF" },
	[FACT_BSF_SERVER] = { "bsf-server", "Server header of the BSF" },
	[FACT_XCAP] = { "xcap", "XCAP server" },
	[FACT_XCAP_SERVER] = { "xcap-server", "Server header in XCAP" },
	[FACT_SUBSCRIBER] = { "subscriber", "Subscriber" },
	[FACT_POLICY] = { "policy", "Policy" },
	[FACT_COMMAND] = { "command", "Command" },
};

static const struct peer {
	const char *name;
	enum fact address, server;
} peers[] = {
	{ "P-CSCF", FACT_PCSCF, FACT_SIP_SERVER },
	{ "BSF", FACT_BSF, FACT_BSF_SERVER },
	{ "XCAP", FACT_XCAP, FACT_XCAP_SERVER },
};

void facts_add(struct facts *facts, enum fact fact, struct str value)
{
	struct buf *b = &facts->at[fact];

	value.len = MIN(value.len, FACT_LEN_MAX);
	if (!value.len || b->len >= FACT_LEN_MAX ||
	    (b->p && memmem(b->p, b->len, value.p, value.len)))
		return;
	buf_text(b, b->len ? SEPARATOR : "");
	buf_str(b, value);
	buf_text(b, b->len >= FACT_LEN_MAX ? " ..." : "");
}

/* The P-CSCF and the nodes behind it may each name themselves. */
static void learn_server(struct facts *facts, enum fact fact, struct str rest)
{
	struct buf *known = &facts->at[fact];
	struct str line = str_cut(&rest, '\n'), server = { 0 };

	if (!str_starts_nocase(line, "SIP/") && !str_starts_nocase(line, "HTTP/"))
		return;
	while (!server.len && str_trim(line = field_cut_header(&rest)).len)
		field_next_header(&line, "Server", &server);
	if (server.len && str_is(buf_view(known), NO_SERVER))
		buf_free(known);
	if (server.len || !known->len)
		facts_add(facts, fact, server.len ? server : str_from(NO_SERVER));
}

static void learn_peer(struct facts *facts, const struct peer *peer,
		       const struct imsue_message_event *m)
{
	if (!m->outgoing) {
		learn_server(facts, peer->server, str_bytes(m->data, m->len));
	} else if (!m->sa && m->remote.version) { /* the last one tried, at its well-known port */
		buf_free(&facts->at[peer->address]);
		facts_add(facts, peer->address, str_from(ADDR_TEXT(&m->remote)));
	}
}

static void on_event(struct sink *sink, const struct imsue_event *event)
{
	struct facts *facts = CONTAINER_OF(sink, struct facts, sink);

	if (event->type != IMSUE_EVENT_SIP && event->type != IMSUE_EVENT_HTTP)
		return;
	facts_add(facts, FACT_SUBSCRIBER, str_from(event->ue));
	for (const struct peer *peer = peers; peer < peers + COUNT_OF(peers); peer++)
		if (!strcmp(event->message->peer, peer->name))
			learn_peer(facts, peer, event->message);
}

void facts_init(struct facts *facts, struct str labels)
{
	*facts = (struct facts){ .sink.on_event = on_event, .labels = labels };
}

void facts_free(struct facts *facts)
{
	for (enum fact fact = 0; fact < FACT_KINDS; fact++)
		buf_free(&facts->at[fact]);
}

bool facts_next_label(struct str *rest, struct str *key, struct str *value)
{
	while (rest->len) {
		*value = str_cut(rest, '\0');
		*key = str_cut(value, '=');
		if (value->p)
			return true;
	}
	return false;
}
