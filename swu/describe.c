#include "swu/describe.h"

#include <inttypes.h>
#include <stdio.h>

#include "swu/configuration.h"
#include "swu/eap.h"
#include "swu/notify.h"
#include "swu/proposal.h"
#include "swu/selector.h"

static const char *name_in(const char *const *names, size_t count, size_t at, const char *other)
{
	return at < count && names[at] ? names[at] : other;
}

const char *ike_exchange_name(unsigned exchange)
{
	static const char *const names[] = { "IKE_SA_INIT", "IKE_AUTH", "CREATE_CHILD_SA",
					     "INFORMATIONAL" };

	return name_in(names, COUNT_OF(names), exchange - IKE_SA_INIT, "IKE");
}

static const char *payload_name(unsigned type)
{
	static const char *const names[] = {
		"SA", "KE",	"IDi",	  "IDr", "CERT", "CERTREQ", "AUTH", "Nonce",
		"N",  "Delete", "Vendor", "TSi", "TSr",	 "SK",	    "CP",   "EAP",
	};

	return name_in(names, COUNT_OF(names), type - PAYLOAD_SA, "unknown payload");
}

static const char *eap_name(struct str data)
{
	static const char *const subtypes[] = {
		[EAP_AKA_CHALLENGE] = "AKA-Challenge",
		[EAP_AKA_AUTHENTICATION_REJECT] = "AKA-Auth-Reject",
		[EAP_AKA_SYNCHRONIZATION_FAILURE] = "AKA-Sync-Failure",
		[EAP_AKA_IDENTITY] = "AKA-Identity",
		[EAP_AKA_NOTIFICATION] = "AKA-Notification",
		[EAP_AKA_CLIENT_ERROR] = "AKA-Client-Error",
	};
	static const char *const types[] = {
		[EAP_TYPE_IDENTITY] = "EAP-Identity",
		[EAP_TYPE_NOTIFICATION] = "EAP-Notification",
		[EAP_TYPE_NAK] = "EAP-Nak",
	};
	struct eap_packet packet;

	if (!eap_parse(&packet, data))
		return "EAP";
	if (!packet.type)
		return packet.code == EAP_SUCCESS ? "EAP-Success" : "EAP-Failure";
	return packet.type == EAP_TYPE_AKA
		       ? name_in(subtypes, COUNT_OF(subtypes), packet.subtype, "EAP-AKA")
		       : name_in(types, COUNT_OF(types), packet.type, "EAP");
}

/* NULL if nothing stands out. */
static const char *gist_of(const struct ike_message *m)
{
	if (ike_find(m, PAYLOAD_EAP).p)
		return eap_name(ike_find(m, PAYLOAD_EAP));
	if (ike_find_notify(m, N_COOKIE, NULL))
		return "COOKIE";
	if (ike_find(m, PAYLOAD_AUTH).p)
		return "AUTH";
	if (ike_find(m, PAYLOAD_DELETE).p)
		return ike_deletes(m, PROTOCOL_IKE, 0) ? "Delete IKE" : "Delete ESP";
	if (m->exchange == IKE_CREATE_CHILD_SA)
		return ike_find(m, PAYLOAD_TSI).p ? "ESP" : "IKE";
	return ike_find_notify(m, N_DEVICE_IDENTITY, NULL) && m->exchange != IKE_AUTH ? "IMEI"
										      : NULL;
}

const char *ike_label(struct str message, char out[IKE_LABEL_SIZE])
{
	struct ike_message m;
	const char *gist = ike_parse(&m, message) ? gist_of(&m) : "malformed";
	const char *exchange = ike_exchange_name(m.exchange);
	struct ike_notify error;

	if (ike_find_error(&m, &error)) {
		gist = notify_name(error.type);
		if (!gist) {
			snprintf(out, IKE_LABEL_SIZE, "%s error %u", exchange, error.type);
			return out;
		}
	}
	snprintf(out, IKE_LABEL_SIZE, "%s%s%s", exchange, gist ? " " : "", gist ? gist : "");
	return out;
}

bool ike_is_refusal(struct str message)
{
	struct ike_message m;
	struct ike_notify error;

	ike_parse(&m, message);
	if (ike_find_error(&m, &error))
		return error.type != N_INVALID_KE_PAYLOAD;
	return octets_at(ike_find(&m, PAYLOAD_EAP), 0, 1) == EAP_FAILURE;
}

static void describe_selectors(struct buf *b, struct str body)
{
	struct selectors list;

	if (!selectors_parse(&list, body))
		return;
	for (const struct selector *s = list.at; s < list.at + list.count; s++) {
		struct imsue_addr first = addr_at(s->first, 0), last = addr_at(s->last, 0);

		buf_printf(b, " %s-%s", ADDR_TEXT(&first), ADDR_TEXT(&last));
	}
}

static void describe_attributes(struct buf *b, struct str body)
{
	struct str rest = str_skip(body, 4), value;
	unsigned type;

	buf_text(b, octets_at(body, 0, 1) == CFG_REQUEST ? " request" : " reply");
	while (configuration_next(&rest, &type, &value)) {
		buf_printf(b, " %u%s", type, value.len > 0 ? "=" : "");
		buf_hex(b, value.p, value.len);
	}
}

static void describe_notify(struct buf *b, const struct ike_payload *payload)
{
	struct ike_notify n;

	if (!ike_notify_of(payload, &n))
		return;
	buf_printf(b, " %u", n.type);
	if (notify_name(n.type))
		buf_printf(b, " %s", notify_name(n.type));
	buf_text(b, n.data.len > 0 ? " " : "");
	buf_hex(b, n.data.p, n.data.len);
}

static void describe_payload(struct buf *b, const struct ike_payload *payload)
{
	struct str body = payload->body;

	switch (payload->type) {
	case PAYLOAD_SA:
		proposal_describe(b, body);
		break;
	case PAYLOAD_KE:
		buf_printf(b, " group %u", (unsigned)octets_at(body, 0, 2));
		break;
	case PAYLOAD_IDI:
	case PAYLOAD_IDR:
		buf_printf(b, " %.*s", STR_ARG(str_skip(body, 4)));
		break;
	case PAYLOAD_AUTH:
		buf_printf(b, " method %u", (unsigned)octets_at(body, 0, 1));
		break;
	case PAYLOAD_NOTIFY:
		describe_notify(b, payload);
		break;
	case PAYLOAD_TSI:
	case PAYLOAD_TSR:
		describe_selectors(b, body);
		break;
	case PAYLOAD_CP:
		describe_attributes(b, body);
		break;
	case PAYLOAD_EAP:
		buf_printf(b, " %s ", eap_name(body));
		buf_hex(b, body.p, body.len);
		break;
	default:
		buf_printf(b, " (%zu bytes)", body.len);
		break;
	}
}

void ike_describe(struct buf *b, struct str message)
{
	struct ike_message m;
	bool readable = ike_parse(&m, message);

	buf_printf(b, "%s %s %" PRIu32 ", SPIs %016" PRIx64 " %016" PRIx64 "%s\n",
		   ike_exchange_name(m.exchange),
		   m.flags & IKE_FLAG_RESPONSE ? "response" : "request", m.id, m.spi_i, m.spi_r,
		   readable ? "" : ", malformed");
	for (size_t i = 0; i < m.count; i++) {
		buf_text(b, payload_name(m.at[i].type));
		describe_payload(b, &m.at[i]);
		buf_text(b, "\n");
	}
}
