#include "swu/notify.h"

#define IMEI_LEN 15
#define IMEISV_LEN 16
#define IDENTITY_IMEI 1
#define IDENTITY_IMEISV 2

#define ASK_OPERATOR "ask the operator"

/* clang-format off */
static const struct meaning {
	uint16_t type;
	const char *name, *words, *hint;
	bool final; /* TS 24.302 7.2.2.2: the UE is not to try again */
} meanings[] = {
	{ N_UNSUPPORTED_CRITICAL_PAYLOAD, "UNSUPPORTED_CRITICAL_PAYLOAD",
	  "it does not know a payload" },
	{ 4, "INVALID_IKE_SPI", "it does not know this IKE SA" },
	{ 5, "INVALID_MAJOR_VERSION", "it does not speak IKEv2" },
	{ N_INVALID_SYNTAX, "INVALID_SYNTAX", "it cannot read the request",
	  "some ePDGs refuse a long offer: name one suite in --ike and in --esp" },
	{ 9, "INVALID_MESSAGE_ID", "it did not expect this message ID" },
	{ 11, "INVALID_SPI", "it does not know this child SA" },
	{ N_NO_PROPOSAL_CHOSEN, "NO_PROPOSAL_CHOSEN", "it takes none of the offered suites" },
	{ N_INVALID_KE_PAYLOAD, "INVALID_KE_PAYLOAD", "it wants another Diffie-Hellman group" },
	{ N_AUTHENTICATION_FAILED, "AUTHENTICATION_FAILED",
	  "it does not accept this subscriber, APN or way of authenticating",
	  "check --apn and the subscription; an ePDG without a certificate refuses --epdg-ca" },
	{ 34, "SINGLE_PAIR_REQUIRED", "it takes only one pair of addresses", "try --family 4 or 6" },
	{ N_NO_ADDITIONAL_SAS, "NO_ADDITIONAL_SAS", "it makes no further child SA" },
	{ N_INTERNAL_ADDRESS_FAILURE, "INTERNAL_ADDRESS_FAILURE", "it has no address to give",
	  "try another --family" },
	{ N_FAILED_CP_REQUIRED, "FAILED_CP_REQUIRED", "it misses a request for an address",
	  "try another --family" },
	{ N_TS_UNACCEPTABLE, "TS_UNACCEPTABLE", "it does not accept the traffic selectors",
	  "try another --family" },
	{ N_TEMPORARY_FAILURE, "TEMPORARY_FAILURE", "it is busy", "try again" },
	{ N_CHILD_SA_NOT_FOUND, "CHILD_SA_NOT_FOUND", "it does not know this child SA" },
	{ 8192, "PDN_CONNECTION_REJECTION", "the connection to this APN is refused",
	  "check --apn and --family" },
	{ 8193, "MAX_CONNECTION_REACHED", "this SIM may have no more connections to this APN",
	  "another device, or an earlier run, may still hold one" },
	{ N_NO_NON_3GPP_ACCESS, "NON_3GPP_ACCESS_TO_EPC_NOT_ALLOWED",
	  "this SIM is not provisioned for VoWiFi", "ask the operator to enable Wi-Fi calling", true },
	{ N_USER_UNKNOWN, "USER_UNKNOWN", "the network does not know this IMSI",
	  "check the IMSI, and that the ePDG is its operator's", true },
	{ N_NO_APN_SUBSCRIPTION, "NO_APN_SUBSCRIPTION", "this SIM has no subscription for the APN",
	  "check --apn" },
	{ 9003, "AUTHORIZATION_REJECTED", "this SIM is barred from VoWiFi, or from the APN",
	  ASK_OPERATOR, true },
	{ N_ILLEGAL_ME, "ILLEGAL_ME", "the network refuses this device", "check --imei", true },
	{ N_NETWORK_FAILURE, "NETWORK_FAILURE", "the network behind the ePDG has failed",
	  "try again later" },
	{ 11001, "RAT_TYPE_NOT_ALLOWED", "this SIM may not use a WLAN", ASK_OPERATOR, true },
	{ 11005, "IMEI_NOT_ACCEPTED", "an IMEI is not accepted for an emergency session" },
	{ 11011, "PLMN_NOT_ALLOWED", "this SIM may not use VoWiFi in this network",
	  "try the ePDG of the home network, from the home country", true },
	{ 11055, "UNAUTHENTICATED_EMERGENCY_NOT_SUPPORTED",
	  "an emergency session needs authentication" },
	{ N_INITIAL_CONTACT, "INITIAL_CONTACT" },
	{ N_NAT_DETECTION_SOURCE_IP, "NAT_DETECTION_SOURCE_IP" },
	{ N_NAT_DETECTION_DESTINATION_IP, "NAT_DETECTION_DESTINATION_IP" },
	{ N_COOKIE, "COOKIE" },
	{ N_REKEY_SA, "REKEY_SA" },
	{ N_EAP_ONLY_AUTHENTICATION, "EAP_ONLY_AUTHENTICATION" },
	{ N_FRAGMENTATION_SUPPORTED, "IKEV2_FRAGMENTATION_SUPPORTED" },
	{ N_SIGNATURE_HASH_ALGORITHMS, "SIGNATURE_HASH_ALGORITHMS" },
	{ N_REACTIVATION_REQUESTED, "REACTIVATION_REQUESTED_CAUSE" },
	{ N_BACKOFF_TIMER, "BACKOFF_TIMER" },
	{ N_IPV4_ONLY, "PDN_TYPE_IPv4_ONLY_ALLOWED" },
	{ N_IPV6_ONLY, "PDN_TYPE_IPv6_ONLY_ALLOWED" },
	{ N_DEVICE_IDENTITY, "DEVICE_IDENTITY" },
};
/* clang-format on */

static const struct meaning *meaning_of(unsigned type)
{
	static const struct meaning unknown = { 0 };

	for (size_t i = 0; i < COUNT_OF(meanings); i++) {
		if (meanings[i].type == type)
			return &meanings[i];
	}
	return &unknown;
}

const char *notify_name(unsigned type)
{
	return meaning_of(type)->name;
}

imsue_status notify_explain(unsigned type, const char *step, imsue_error *err)
{
	const struct meaning *m = meaning_of(type);

	if (!m->words)
		return error_set(err, IMSUE_E_REFUSED,
				 "its maker may have defined it; some mean: try another --family",
				 "the ePDG refused %s with %u: an error that imsue does not know",
				 step, type);
	return error_set(err, IMSUE_E_REFUSED, m->hint, "the ePDG refused %s with %u: %s (%s)",
			 step, type, m->words, m->name);
}

/* The last byte is a GPRS timer 3 (TS 24.008 10.5.7.4a): a unit in three bits, and a count. */
static uint64_t timer_ms(struct str data)
{
	static const uint32_t unit_s[] = { 600, 3600, 36000, 2, 30, 60, 3600 };
	unsigned value = octets_at(data, data.len - 1, 1), unit = value >> 5;

	return unit < COUNT_OF(unit_s) ? (uint64_t)unit_s[unit] * (value & 0x1f) * 1000 : NEVER;
}

uint64_t notify_backoff_ms(const struct ike_message *m)
{
	struct ike_notify notify;

	if (ike_find_notify(m, N_BACKOFF_TIMER, &notify) && notify.data.len > 0)
		return timer_ms(notify.data);
	return ike_find_error(m, &notify) && meaning_of(notify.type)->final ? NEVER : 0;
}

/* TS 23.003 B.2 */
static char check_digit(const char *digits)
{
	unsigned sum = 0;

	for (size_t i = 0; i < IMEI_LEN - 1; i++) {
		unsigned value = (unsigned)(digits[i] - '0') << i % 2;

		sum += value / 10 + value % 10;
	}
	return (char)('0' + (10 - sum % 10) % 10);
}

void notify_put_device_identity(struct ike_writer *w, const char *imei)
{
	size_t len = strnlen(imei, IMEISV_LEN);
	char digits[IMEISV_LEN];

	memset(digits, 0xf, sizeof(digits));
	digits[IMEI_LEN - 1] = check_digit(imei);
	memcpy(digits, imei, len);
	ike_put_notify(w, N_DEVICE_IDENTITY);
	octets_put(&w->b, 2, 1 + sizeof(digits) / 2);
	octets_put(&w->b, 1, len == IMEISV_LEN ? IDENTITY_IMEISV : IDENTITY_IMEI);
	for (size_t i = 0; i < sizeof(digits); i += 2)
		octets_put(&w->b, 1, (digits[i + 1] & 0xf) << 4 | (digits[i] & 0xf));
}
