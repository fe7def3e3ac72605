#include "swu/eap_peer.h"

#include "common/crypto.h"

/* In AT_NOTIFICATION (RFC 4187 10.19). */
#define NOTIFICATION_SUCCESS 0x8000
#define NOTIFICATION_BEFORE_CHALLENGE 0x4000
#define NOTIFICATION_BARRED 1026
#define NOTIFICATION_NOT_SUBSCRIBED 1031

#define UNABLE_TO_PROCESS 0
#define CHECKCODE_LEN 20

typedef enum eap_step eap_fn(struct eap_peer *peer, const struct eap_packet *request);

/* The first cause is the one that the user hears. */
static void refuse(struct eap_peer *peer, imsue_status status, const char *hint, const char *text)
{
	if (peer->state != EAP_REFUSING)
		error_fill(&peer->failure, status, hint, "EAP-AKA: %s", text);
	peer->state = EAP_REFUSING;
}

static enum eap_step give_up(struct eap_peer *peer, imsue_status status, const char *text)
{
	refuse(peer, status, NULL, text);
	return EAP_STEP_FAILURE;
}

/* RFC 4187 6.3.1 */
static enum eap_step client_error(struct eap_peer *peer, const struct eap_packet *request,
				  imsue_status status, const char *text)
{
	refuse(peer, status, "-v and --pcap show the exchange", text);
	eap_begin_aka(&peer->reply, EAP_RESPONSE, request->id, EAP_AKA_CLIENT_ERROR);
	eap_put(&peer->reply, EAP_AT_CLIENT_ERROR_CODE, UNABLE_TO_PROCESS, str_from(NULL));
	eap_end(&peer->reply);
	return EAP_STEP_REPLY;
}

/* A server that says no without a reason: the step tells the most. */
static void explain_by_step(struct eap_peer *peer)
{
	if (peer->state == EAP_ANSWERED)
		refuse(peer, IMSUE_E_REFUSED,
		       "the keys match, so the SIM may lack VoWiFi or this APN; or RES has another "
		       "length in the HSS",
		       "the network refused the card's answer to its challenge");
	else if (peer->resyncs > 0)
		refuse(peer, IMSUE_E_REFUSED, "the HSS does not accept the AUTS: see its log",
		       "the network refused to resynchronise the SQN");
	else
		refuse(peer, IMSUE_E_REFUSED,
		       "it does not know this IMSI, or the SIM has no VoWiFi; check --mnc-len too",
		       "the network refused this subscriber before any challenge");
}

static enum eap_step on_identity(struct eap_peer *peer, const struct eap_packet *request)
{
	struct str identity = str_from(peer->identity);

	if (!eap_find(request, EAP_AT_ANY_ID_REQ).p &&
	    !eap_find(request, EAP_AT_FULLAUTH_ID_REQ).p &&
	    !eap_find(request, EAP_AT_PERMANENT_ID_REQ).p)
		return client_error(peer, request, IMSUE_E_PROTOCOL,
				    "the network's AKA-Identity asks for no identity");
	eap_begin_aka(&peer->reply, EAP_RESPONSE, request->id, EAP_AKA_IDENTITY);
	eap_put(&peer->reply, EAP_AT_IDENTITY, identity.len, identity);
	eap_end(&peer->reply);
	buf_str(&peer->identities, request->whole);
	buf_str(&peer->identities, buf_view(&peer->reply));
	return EAP_STEP_REPLY;
}

static enum eap_step on_challenge(struct eap_peer *peer, const struct eap_packet *request)
{
	const uint8_t *rand = eap_find_value(request, EAP_AT_RAND);
	const uint8_t *autn = eap_find_value(request, EAP_AT_AUTN);

	if (!rand || !autn || !eap_find_value(request, EAP_AT_MAC))
		return client_error(peer, request, IMSUE_E_PROTOCOL,
				    "the network's challenge lacks RAND, AUTN or its MAC");
	memcpy(peer->challenge.rand, rand, EAP_VALUE_LEN);
	memcpy(peer->challenge.autn, autn, EAP_VALUE_LEN);
	buf_free(&peer->request);
	buf_str(&peer->request, request->whole);
	return peer->request.failed ? give_up(peer, IMSUE_E_NOMEM, "out of memory") : EAP_STEP_CARD;
}

static void heed_notification(struct eap_peer *peer, unsigned code)
{
	if (code == NOTIFICATION_NOT_SUBSCRIBED)
		refuse(peer, IMSUE_E_REFUSED, "ask the operator to enable Wi-Fi calling",
		       "notification 1031: this SIM is not subscribed to VoWiFi");
	else if (code == NOTIFICATION_BARRED)
		refuse(peer, IMSUE_E_REFUSED, "try again later, or ask the operator",
		       "notification 1026: this SIM is barred from VoWiFi for now");
	else if (!(code & NOTIFICATION_SUCCESS))
		explain_by_step(peer);
}

static enum eap_step on_notification(struct eap_peer *peer, const struct eap_packet *request)
{
	struct str value = eap_find(request, EAP_AT_NOTIFICATION);
	unsigned code = octets_at(value, 0, 2);
	bool has_mac = !(code & NOTIFICATION_BEFORE_CHALLENGE);

	if (value.len != 2 || (!has_mac && (code & NOTIFICATION_SUCCESS)) ||
	    (has_mac && (peer->state != EAP_ANSWERED || !eap_verify_mac(request, &peer->keys))))
		return client_error(peer, request, IMSUE_E_PROTOCOL,
				    "the network's notification is malformed, or has a wrong MAC");
	heed_notification(peer, code);
	eap_begin_aka(&peer->reply, EAP_RESPONSE, request->id, EAP_AKA_NOTIFICATION);
	if (has_mac)
		eap_end_with_mac(&peer->reply, &peer->keys);
	else
		eap_end(&peer->reply);
	return EAP_STEP_REPLY;
}

static eap_fn *const aka_table[EAP_STATES][EAP_AKA_NOTIFICATION + 1] = {
	[EAP_IDENTIFYING] = { [EAP_AKA_IDENTITY] = on_identity,
			      [EAP_AKA_CHALLENGE] = on_challenge,
			      [EAP_AKA_NOTIFICATION] = on_notification },
	[EAP_ANSWERED] = { [EAP_AKA_NOTIFICATION] = on_notification },
	[EAP_REFUSING] = { [EAP_AKA_NOTIFICATION] = on_notification },
};

/* RFC 4187 8.1: an attribute below 128 must be understood. */
static bool is_understood(const struct eap_packet *request)
{
	static const uint8_t known[] = {
		EAP_AT_RAND,	     EAP_AT_AUTN,	EAP_AT_PERMANENT_ID_REQ, EAP_AT_MAC,
		EAP_AT_NOTIFICATION, EAP_AT_ANY_ID_REQ, EAP_AT_FULLAUTH_ID_REQ,
	};

	for (size_t i = 0; i < request->count; i++) {
		if (request->at[i].type < EAP_AT_FIRST_SKIPPABLE &&
		    !memchr(known, request->at[i].type, sizeof(known)))
			return false;
	}
	return !request->malformed;
}

static enum eap_step on_aka(struct eap_peer *peer, const struct eap_packet *request)
{
	eap_fn *fn = request->subtype < COUNT_OF(aka_table[0])
			     ? aka_table[peer->state][request->subtype]
			     : NULL;

	if (fn && is_understood(request))
		return fn(peer, request);
	return client_error(peer, request, IMSUE_E_PROTOCOL,
			    fn ? "the network's request has a malformed or unknown attribute"
			       : "the network's request does not belong at this step");
}

/* RFC 3748 5: any other method, EAP-AKA' too, gets a Nak that names ours. */
static enum eap_step on_other_type(struct eap_peer *peer, const struct eap_packet *request)
{
	bool is_method = request->type > EAP_TYPE_NOTIFICATION;

	eap_begin(&peer->reply, EAP_RESPONSE, request->id,
		  is_method ? EAP_TYPE_NAK : request->type);
	if (is_method)
		octets_put(&peer->reply, 1, EAP_TYPE_AKA);
	else if (request->type == EAP_TYPE_IDENTITY)
		buf_text(&peer->reply, peer->identity);
	eap_end(&peer->reply);
	return EAP_STEP_REPLY;
}

enum eap_step eap_peer_receive(struct eap_peer *peer, struct str data)
{
	bool after_nak = octets_at(buf_view(&peer->reply), 4, 1) == EAP_TYPE_NAK;
	struct eap_packet packet;

	buf_free(&peer->reply);
	if (!eap_parse(&packet, data) || packet.code == EAP_RESPONSE)
		return give_up(peer, IMSUE_E_PROTOCOL, "the network's packet is malformed");
	if (packet.code == EAP_FAILURE && after_nak)
		return give_up(peer, IMSUE_E_REFUSED,
			       "the network insists on another EAP method, which imsue lacks");
	if (packet.code == EAP_FAILURE) {
		explain_by_step(peer);
		return EAP_STEP_FAILURE;
	}
	if (packet.code == EAP_SUCCESS && peer->state == EAP_ANSWERED)
		return EAP_STEP_SUCCESS;
	if (packet.code == EAP_SUCCESS)
		return give_up(peer, IMSUE_E_RSPAUTH,
			       "the network claims success without having proved its keys");
	if (++peer->rounds > EAP_ROUNDS_MAX)
		return give_up(peer, IMSUE_E_PROTOCOL, "the network's requests do not end");
	return packet.type == EAP_TYPE_AKA ? on_aka(peer, &packet) : on_other_type(peer, &packet);
}

/* RFC 4187 10.13: empty if there was no AKA-Identity round. */
static struct str checkcode(const struct eap_peer *peer, uint8_t hash[HASH_MAX])
{
	struct str packets = buf_view(&peer->identities);
	bool has = packets.len > 0 && crypto_hash(HASH_SHA1, &packets, 1, hash);

	return str_bytes(hash, has ? CHECKCODE_LEN : 0);
}

static void send_res(struct eap_peer *peer, const struct eap_packet *request,
		     const struct imsue_aka_result *aka)
{
	uint8_t hash[HASH_MAX];
	struct str ours = checkcode(peer, hash), theirs = eap_find(request, EAP_AT_CHECKCODE);

	if (!eap_derive(&peer->keys, str_from(peer->identity), aka) ||
	    !eap_verify_mac(request, &peer->keys)) {
		client_error(peer, request, IMSUE_E_RSPAUTH,
			     "the card accepts the challenge, but its AT_MAC is wrong: the network "
			     "made its keys from another identity, CK or IK");
		return;
	}
	if (theirs.p && !str_equal(str_skip(theirs, 2), ours)) {
		client_error(peer, request, IMSUE_E_RSPAUTH,
			     "AT_CHECKCODE is wrong: the identity was changed on the way");
		return;
	}
	eap_begin_aka(&peer->reply, EAP_RESPONSE, request->id, EAP_AKA_CHALLENGE);
	eap_put(&peer->reply, EAP_AT_RES, 8 * aka->res_len, str_bytes(aka->res, aka->res_len));
	if (theirs.p)
		eap_put(&peer->reply, EAP_AT_CHECKCODE, 0, ours);
	eap_end_with_mac(&peer->reply, &peer->keys);
	peer->state = EAP_ANSWERED;
}

void eap_peer_answer(struct eap_peer *peer, const struct imsue_aka_result *aka)
{
	struct eap_packet request;

	eap_parse(&request, buf_view(&peer->request));
	if (aka->outcome == IMSUE_AKA_OK) {
		send_res(peer, &request, aka);
	} else if (aka->outcome == IMSUE_AKA_MAC_FAILURE) {
		refuse(peer, IMSUE_E_MAC, NULL, "the challenge has a wrong MAC");
		eap_begin_aka(&peer->reply, EAP_RESPONSE, request.id,
			      EAP_AKA_AUTHENTICATION_REJECT);
		eap_end(&peer->reply);
	} else if (peer->resyncs == EAP_RESYNCS_MAX) {
		client_error(peer, &request, IMSUE_E_RESYNC, "the SQN stays out of range");
	} else {
		peer->resyncs++;
		eap_begin_aka(&peer->reply, EAP_RESPONSE, request.id,
			      EAP_AKA_SYNCHRONIZATION_FAILURE);
		eap_put(&peer->reply, EAP_AT_AUTS, be_load(aka->auts, 2),
			str_bytes(aka->auts + 2, EAP_AUTS_LEN - 2));
		eap_end(&peer->reply);
	}
}

void eap_peer_clear(struct eap_peer *peer)
{
	buf_free(&peer->reply);
	buf_free(&peer->request);
	buf_free(&peer->identities);
	crypto_wipe(peer, sizeof(*peer));
}
