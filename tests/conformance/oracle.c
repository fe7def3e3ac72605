#include "tests/conformance/oracle.h"

#include <osipparser2/osip_parser.h>
#include <stdlib.h>

#include "tests/conformance/ss.h"

/* An absent value equals only another. */
static bool same(struct str ours, const char *theirs)
{
	return theirs ? ours.p && str_is(ours, theirs) : !ours.p;
}

static const char *param(osip_list_t *params, const char *name)
{
	osip_generic_param_t *found = NULL;

	osip_generic_param_get_byname(params, (char *)name, &found);
	return found ? found->gvalue : NULL;
}

static bool same_call_id(struct str ours, const osip_call_id_t *theirs)
{
	char *text = NULL;
	bool equal = osip_call_id_to_str(theirs, &text) == 0 && same(ours, text);

	osip_free(text);
	return equal;
}

static bool same_cseq(const struct sip_msg *ours, const osip_cseq_t *theirs)
{
	uint64_t number;

	return theirs && str_to_number(str_from(theirs->number), UINT32_MAX, &number) &&
	       number == ours->cseq && same(ours->method, theirs->method);
}

/* RFC 2046 5.1.1. libosip2 keeps only the parts: each must stand before a delimiter, in order. */
static bool same_parts(struct str body, osip_list_t *parts)
{
	for (int i = 0; i < osip_list_size(parts); i++) {
		const osip_body_t *part = osip_list_get(parts, i);
		const char *at = body.p;

		for (;; at++) {
			at = at ? memmem(at, body.p + body.len - at, part->body, part->length)
				: NULL;
			if (!at || (size_t)(body.p + body.len - at) < part->length + 4)
				return false;
			if (memcmp(at + part->length, "\r\n--", 4) == 0)
				break;
		}
		body = str_skip(body, at - body.p + part->length + 4);
	}
	return osip_list_size(parts) > 0;
}

static bool same_body(struct str ours, osip_message_t *theirs)
{
	const osip_body_t *body = osip_list_get(&theirs->bodies, 0);
	const osip_content_type_t *type = theirs->content_type;
	uint64_t len;

	if (!theirs->content_length ||
	    !str_to_number(str_from(theirs->content_length->value), SIP_MESSAGE_MAX, &len) ||
	    len != ours.len)
		return false;
	if (len && type && str_is_nocase(str_from(type->type), "multipart"))
		return same_parts(ours, &theirs->bodies);
	return body ? str_equal(ours, str_bytes(body->body, body->length)) : !len;
}

static const char *compare(const struct sip_msg *ours, osip_message_t *theirs)
{
	osip_via_t *via = osip_list_get(&theirs->vias, 0);

	if ((int)ours->status != theirs->status_code ||
	    (!ours->status && !same(ours->method, theirs->sip_method)))
		return "the start line";
	if (!same_call_id(ours->call_id, theirs->call_id))
		return "the Call-ID";
	if (!theirs->from || !same(ours->from_tag, param(&theirs->from->gen_params, "tag")))
		return "the From tag";
	if (!theirs->to || !same(ours->to_tag, param(&theirs->to->gen_params, "tag")))
		return "the To tag";
	if (!same_cseq(ours, theirs->cseq))
		return "the CSeq";
	if (!via || !same(ours->via.branch, param(&via->via_params, "branch")))
		return "the branch";
	return same_body(ours->body, theirs) ? NULL : "the body";
}

const char *oracle_disagreement(const struct sip_msg *msg)
{
	static bool ready;
	const char *part = "the syntax";
	osip_message_t *theirs;

	if (!ready)
		assert_int_equal(parser_init(), 0);
	ready = true;
	assert_int_equal(osip_message_init(&theirs), 0);
	if (osip_message_parse(theirs, msg->text.p, msg->text.len) == 0)
		part = compare(msg, theirs);
	osip_message_free(theirs);
	return part;
}

void oracle_check(struct str message)
{
	char *copy = ss_copy(message);
	struct sip_msg msg;
	imsue_error err;

	if (sip_parse(&msg, copy, message.len, &err) != IMSUE_OK)
		fail_msg("%s:\n%s", err.message, copy);
	if (msg.body.p && msg.body.p + msg.body.len != copy + message.len)
		fail_msg("bytes follow the body of:\n%s", copy);
	msg.text = message; /* not unfolded */
	ss_sparing++;

	const char *part = oracle_disagreement(&msg);

	ss_sparing--;
	if (part)
		fail_msg("libosip2 disagrees on %s of:\n%s", part, copy);
	free(copy);
}
