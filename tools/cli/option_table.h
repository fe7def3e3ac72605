/* The one table behind flags, environment variables, profile keys and --help. */
#ifndef TOOLS_CLI_OPTION_TABLE_H
#define TOOLS_CLI_OPTION_TABLE_H

#include "common/buf.h"
#include "tools/cli/commands.h"

/* In the order of --help. */
/* clang-format off */
enum option_id {
	OPT_RAND, OPT_AUTN, OPT_VPCD, OPT_PROTOCOL, OPT_NAF, OPT_NAF_TLS, OPT_FORCE,
	OPT_BODY, OPT_CONTENT_TYPE, OPT_IF_MATCH,
	OPT_TO, OPT_NO_REPLY_TIMER, OPT_WRITE, OPT_DRY_RUN,
	OPT_SMSC, OPT_SMSC_URI, OPT_REPORT,
	OPT_LIST, OPT_CASES, OPT_SKIP, OPT_EXPECT_FAIL, OPT_STRICT, OPT_PARTY,
	OPT_EVERY, OPT_ROUNDS, OPT_STEPS, OPT_METRICS, OPT_METRICS_FILE, OPT_PCAP_ON_FAILURE,
	OPT_WAIT, OPT_REJECT, OPT_NO_ANSWER, OPT_RING, OPT_DURATION, OPT_CALL_HOLD, OPT_PRIVACY,
	OPT_ALLOW_SHORT, OPT_PRECONDITIONS, OPT_RESERVE, OPT_SESSION_EXPIRES, OPT_CALL_INSTANCE,
	OPT_CODEC, OPT_AMR_FORMAT, OPT_TONE, OPT_PLAY, OPT_ECHO, OPT_RECORD, OPT_DTMF, OPT_MEDIA,
	OPT_UE_COUNT, OPT_RATE, OPT_IN_FLIGHT, OPT_THREADS, OPT_TICK, OPT_SCENARIO, OPT_SHARD,
	OPT_CALLS, OPT_TO_COUNT, OPT_REGISTER_RATE, OPT_RECOVER, OPT_MAX_FAILED, OPT_MAX_P99,
	OPT_LISTEN, OPT_HTTP_PORT, OPT_ALWAYS_CHALLENGE, OPT_LOSS,
	OPT_SUBSCRIBERS,
	OPT_IMSI, OPT_K, OPT_OPC, OPT_OP, OPT_ALGO, OPT_TOPC, OPT_TOP, OPT_MAC_BITS, OPT_RES_BITS,
	OPT_CK_BITS, OPT_IK_BITS, OPT_ITERATIONS, OPT_MILENAGE_R, OPT_MILENAGE_C,
	OPT_SQN, OPT_MNC_LEN, OPT_IMPI, OPT_IMPU, OPT_DOMAIN,
	OPT_CARD_PCSCF, OPT_CARD_GBA, OPT_CARD_BLANK_ISIM, OPT_CARD_PIN_TRIES,
	OPT_CARD_SMSC, OPT_CARD_SMSC_URI, OPT_CARD_ECC,
	OPT_READER, OPT_MODEM, OPT_PIN, OPT_APP,
	OPT_VOWIFI, OPT_EPDG, OPT_APN, OPT_EPDG_CA, OPT_IKE, OPT_ESP, OPT_FAMILY, OPT_LIVENESS,
	OPT_REKEY,
	OPT_PCSCF, OPT_DNS, OPT_SIP_PASSWORD,
	OPT_LOCAL, OPT_TRANSPORT, OPT_EXPIRES, OPT_HOLD, OPT_KEEPALIVE, OPT_KEEP, OPT_NO_SUBSCRIBE,
	OPT_IMEI, OPT_FEATURES, OPT_PANI, OPT_T1,
	OPT_USER_AGENT, OPT_HEADER, OPT_CONTACT_PARAM, OPT_HTTP_HEADER,
	OPT_EXPECT, OPT_EXPECT_HEADER, OPT_EXPECT_NO_HEADER, OPT_EXPECT_TEXT,
	OPT_EXPECT_TONE, OPT_MIN_MOS,
	OPT_IPSEC, OPT_ALG, OPT_EALG, OPT_ESP_UDP, OPT_GIBA,
	OPT_POLICY_ORDER, OPT_POLICY_FORBID, OPT_POLICY_ENCRYPTION,
	OPT_BSF, OPT_GBA, OPT_RSPAUTH, OPT_XCAP_ROOT, OPT_XUI, OPT_XCAP_USER, OPT_XCAP_PASSWORD,
	OPT_AUID, OPT_DOCUMENT, OPT_PROXY,
	OPT_CACERT, OPT_RESOLVE, OPT_INTERFACE,
	OPT_LAB, OPT_FAULT, OPT_PROFILE, OPT_STATE, OPT_TIMEOUT,
	OPT_JSON, OPT_PCAP, OPT_JUNIT, OPT_HTML, OPT_EVENTS, OPT_TIMESTAMPS, OPT_LABEL,
	OPT_SHOW_KEYS, OPT_VERBOSE, OPT_QUIET, OPT_HELP, OPT_VERSION,
	OPT_COUNT,
};
/* clang-format on */

#define READER_ANY "any" /* for --reader: the first that has a card */

enum option_type {
	TYPE_SWITCH,
	TYPE_TEXT,
	TYPE_HEADER, /* text in which a semicolon is no comment */
	TYPE_PATH,
	TYPE_HEX,	/* min to max bytes; exactly max without a min */
	TYPE_DIGITS,	/* min to max of them */
	TYPE_NUMBER,	/* min to max; decimal, or hex after 0x */
	TYPE_SECONDS,	/* kept as min to max milliseconds; "forever" too if max is NEVER */
	TYPE_RATE,	/* events a second, kept in thousandths */
	TYPE_MS,	/* milliseconds above 0, kept in thousandths */
	TYPE_SHARE,	/* a count; or PERCENT%, kept in thousandths */
	TYPE_LABEL,	/* KEY=VALUE */
	TYPE_DECIMAL,	/* kept as min to max thousandths */
	TYPE_CHOICE,	/* kept as the choice's value */
	TYPE_CHOICES,	/* several, with commas */
	TYPE_ENDPOINT,	/* HOST[:PORT] */
	TYPE_ADDRESS,	/* the same with a numeric host */
	TYPE_ENDPOINTS, /* several of each, with commas */
	TYPE_ADDRESSES,
	TYPE_URL,
	TYPE_RESOLVE,	 /* HOST:PORT:ADDR; repeats add up, with spaces between them */
	TYPE_FAULTS,	 /* kept as a fault_set */
	TYPE_PAIRS,	 /* alg/ealg, with commas */
	TYPE_ALGORITHMS, /* the same, or single names */
	TYPE_COUNT,
};

enum option_group {
	GROUP_COMMAND,
	GROUP_CALL,
	GROUP_EXPECT,
	GROUP_SOFT_CARD,
	GROUP_REAL_CARD,
	GROUP_VOWIFI,
	GROUP_SIP,
	GROUP_IPSEC,
	GROUP_HTTP,
	GROUP_MESSAGES,
	GROUP_GENERAL,
	GROUP_OUTPUT,
	GROUP_COUNT,
};

struct choice {
	const char *name; /* NULL ends the list */
	int value;
};

/* NOLINTNEXTLINE(clang-analyzer-optin.performance.Padding): ordered as a row reads best */
struct option {
	const char *name;
	enum option_type type;
	const char *placeholder; /* NULL for a switch; a choice shows its names instead */
	enum option_group group;
	unsigned commands; /* a bit for each command_id that takes it */
	const char *help;
	const char *fallback; /* the default, as a user would write it */
	uint64_t min, max;
	const struct choice *choices;
	char letter;	 /* as in -v */
	bool flag_only;	 /* never from the environment or a profile */
	bool secret;	 /* blanked in the arguments and the environment, once it is read */
	bool repeatable; /* keeps every value of its source; a variable has one on each line */
};

extern const struct option option_table[OPT_COUNT];
extern const char *const option_group_titles[GROUP_COUNT];

static inline bool option_applies(const struct option *option, const struct command *command)
{
	return option->commands & 1U << command->id;
}

/* Whether two options are alternatives, of which only one can count. */
bool options_exclude(enum option_id a, enum option_id b);

/* The names of an option's choices. */
void option_put_choices(struct buf *b, const struct option *option, const char *separator);

#endif
