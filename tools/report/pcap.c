#include "tools/report/pcap.h"

#include <errno.h>
#include <limits.h>
#include <stdlib.h>
#include <unistd.h>

#include "swu/message.h"
#include "tools/report/pcap_frame.h"
#include "tools/report/pcap_keys.h"
#include "tools/report/text.h"

#define QUOTE_MAX 4096 /* escaping makes it four times that at most, which fits a comment */

enum interface {
	IF_WIRE,
	IF_CLEAR,
	IF_CARD,
	IF_NOTES,
	IF_OTHER_PORTS,
	IF_COUNT,
};

static const struct pcap_interface interfaces[IF_COUNT] = {
	[IF_WIRE] = { LINKTYPE_RAW, "wire", "wire: as sent and received, under rebuilt headers" },
	[IF_CLEAR] = { LINKTYPE_UPPER_PDU, "decrypted",
		       "decrypted: what travelled inside ESP, TLS or IKE, in clear" },
	[IF_CARD] = { LINKTYPE_RAW, "card", "card: APDUs as GSMTAP" },
	[IF_NOTES] = { LINKTYPE_UPPER_PDU, "notes", "notes: imsue's remarks and verdicts" },
	[IF_OTHER_PORTS] = { LINKTYPE_UPPER_PDU, "wire",
			     "wire: on ports that Wireshark may take for another protocol's" },
};

/* Wireshark's name for a protocol, and the ports at which it expects that protocol. */
struct protocol {
	const char *dissector;
	uint16_t ports[2];
};

static const struct protocol sip = { "sip", { 5060 } }, http = { "http", { 80, 8080 } };

/* Notes are syslog messages of the facility "user", since Wireshark lists those with their text. */
enum priority {
	PRIORITY_ERROR = 11,
	PRIORITY_WARNING = 12,
	PRIORITY_INFO = 14
};

/* One of Wireshark's, in a file beside the capture. */
struct key_table {
	struct pcap_file file; /* its fd is -1 until it is made */
	char path[PATH_MAX];   /* empty if no keys are written */
};

struct capture {
	struct sink sink;
	const struct report_target *target;
	struct pcap_file file;
	struct key_table esp_keys, ike_keys;
	struct pcap_streams streams;
	const char *case_id;
	bool protected_seen, esp_accounted_for;
};

static struct capture *capture_of(struct sink *sink)
{
	return CONTAINER_OF(sink, struct capture, sink);
}

static void put_quote(struct buf *b, const char *text)
{
	text_put_line(b, str_bytes(text, strnlen(text, QUOTE_MAX)));
}

static struct buf begin_comment(const struct capture *c)
{
	struct buf comment = { 0 };

	if (c->case_id)
		buf_printf(&comment, "case %s: ", c->case_id);
	return comment;
}

/* The note is the packet and its comment alike. */
static void write_note(struct capture *c, enum priority priority, const char *lead,
		       const char *text)
{
	struct buf comment = begin_comment(c), line = { 0 };

	buf_text(&comment, lead);
	put_quote(&comment, text);
	buf_printf(&line, "<%d>", priority);
	buf_str(&line, buf_view(&comment));
	pcap_write_pdu(
		&c->file, &(struct pcap_label){ IF_NOTES, PCAP_NO_DIRECTION, buf_view(&comment) },
		&(struct imsue_message_event){ .data = (const uint8_t *)line.p, .len = line.len },
		"syslog");
	buf_free(&line);
	buf_free(&comment);
}

static void explain_missing_esp(struct capture *c)
{
	if (c->protected_seen && !c->esp_accounted_for)
		write_note(c, PRIORITY_INFO, "",
			   "no ESP packets here: with the kernel back end, imsue sees protected "
			   "messages only in clear");
	c->esp_accounted_for = true;
}

static struct pcap_label label_message(enum interface interface,
				       const struct imsue_message_event *m,
				       const struct buf *comment)
{
	return (struct pcap_label){ interface, m->outgoing ? PCAP_OUTBOUND : PCAP_INBOUND,
				    buf_view(comment) };
}

static enum interface interface_for(const struct imsue_message_event *m,
				    const struct protocol *protocol)
{
	uint16_t port = MIN(m->local.port, m->remote.port); /* Wireshark tries the lower first */

	if (m->sa || m->tls)
		return IF_CLEAR;
	for (size_t i = 0; i < COUNT_OF(protocol->ports) && protocol->ports[i]; i++)
		if (port == protocol->ports[i])
			return IF_WIRE;
	return IF_OTHER_PORTS;
}

static void write_message(struct capture *c, const struct imsue_event *event,
			  const struct protocol *protocol)
{
	const struct imsue_message_event *m = event->message;
	bool tcp = m->transport == IMSUE_TRANSPORT_TCP;
	struct buf comment = begin_comment(c);

	if (event->type == IMSUE_EVENT_DISCARDED)
		buf_text(&comment, "discarded, as it came in clear: ");
	else
		buf_printf(&comment, "#%u ", c->sink.fanout->messages);
	put_quote(&comment, event->text);
	if (m->retransmission)
		buf_text(&comment, "; retransmission");
	if (m->sa)
		buf_printf(&comment, "; in clear, travelled in ESP on SA set %u", m->sa);
	if (m->tls)
		buf_text(&comment, "; in clear, travelled in TLS");
	if (tcp)
		buf_text(&comment, "; rebuilt from the byte stream");

	struct pcap_label label = label_message(interface_for(m, protocol), m, &comment);

	if (label.interface != IF_WIRE)
		pcap_write_pdu(&c->file, &label, m, protocol->dissector);
	else if (tcp)
		pcap_write_tcp(&c->file, &label, m, &c->streams);
	else
		pcap_write_udp(&c->file, &label, m);
	buf_free(&comment);

	c->protected_seen |= m->sa != 0;
	if (m->sa && !m->outgoing) /* by now its ESP packet would have come */
		explain_missing_esp(c);
}

static void write_esp(struct capture *c, const struct imsue_event *event)
{
	const struct imsue_message_event *m = event->message;
	struct buf comment = begin_comment(c);

	buf_printf(&comment, "%s on SA set %u", event->text, m->sa);

	struct pcap_label label = label_message(IF_WIRE, m, &comment);

	pcap_write_esp(&c->file, &label, m);
	c->esp_accounted_for = true;
	buf_free(&comment);
}

/* Wireshark knows it for RTP from the SDP before it. */
static void write_rtp(struct capture *c, const struct imsue_message_event *m)
{
	struct pcap_label label = label_message(IF_WIRE, m, &(struct buf){ 0 });

	pcap_write_udp(&c->file, &label, m);
}

/* IKE_SA_INIT is readable on the wire. */
static void write_ike(struct capture *c, const struct imsue_event *event)
{
	const struct imsue_message_event *m = event->message;
	bool wire = event->type == IMSUE_EVENT_IKE_UDP;
	struct buf comment = begin_comment(c);

	put_quote(&comment, event->text);
	if (m->retransmission)
		buf_text(&comment, "; retransmission");
	if (!wire)
		buf_text(&comment, "; in clear, travelled encrypted");

	struct pcap_label label = label_message(wire ? IF_WIRE : IF_CLEAR, m, &comment);

	if (wire)
		pcap_write_udp(&c->file, &label, m);
	else if (m->data[IKE_AT_EXCHANGE] != IKE_SA_INIT)
		pcap_write_pdu(&c->file, &label, m, "isakmp");
	buf_free(&comment);
}

static void write_ike_keys(struct key_table *table, const struct imsue_ike_keys_event *keys)
{
	if (*table->path && table->file.fd < 0 && !table->file.error)
		pcap_keys_create(&table->file, table->path);
	if (table->file.fd >= 0)
		pcap_keys_add_ike(&table->file, keys);
}

static void write_apdu(struct capture *c, const struct imsue_event *event)
{
	struct buf comment = begin_comment(c);

	put_quote(&comment, event->text);
	pcap_write_apdu(&c->file,
			&(struct pcap_label){ IF_CARD, PCAP_NO_DIRECTION, buf_view(&comment) },
			event->apdu);
	buf_free(&comment);
}

static void write_sa(struct capture *c, const struct imsue_event *event)
{
	const struct imsue_sa_event *sa = event->sa;
	char lead[96];

	snprintf(lead, sizeof(lead), "SA set %u (%s, %s): ", sa->number, sa->alg, sa->ealg);
	write_note(c, PRIORITY_INFO, lead, event->text);
	if (*c->esp_keys.path && sa->auth_key && str_is(str_from(event->text), "temporary"))
		pcap_keys_add(&c->esp_keys.file, sa);
}

static void on_event(struct sink *sink, const struct imsue_event *event)
{
	struct capture *c = capture_of(sink);

	switch (event->type) {
	case IMSUE_EVENT_SIP:
		write_message(c, event, &sip);
		break;
	case IMSUE_EVENT_HTTP:
		write_message(c, event, &http);
		break;
	case IMSUE_EVENT_ESP:
		write_esp(c, event);
		break;
	case IMSUE_EVENT_DISCARDED:
		if (!event->message->sa) /* ESP is there already */
			write_message(c, event, &sip);
		break;
	case IMSUE_EVENT_IKE:
	case IMSUE_EVENT_IKE_UDP:
		write_ike(c, event);
		break;
	case IMSUE_EVENT_IKE_KEYS:
		write_ike_keys(&c->ike_keys, event->ike_keys);
		break;
	case IMSUE_EVENT_APDU:
		write_apdu(c, event);
		break;
	case IMSUE_EVENT_SA:
		write_sa(c, event);
		break;
	case IMSUE_EVENT_RTP:
		write_rtp(c, event->message);
		break;
	case IMSUE_EVENT_MEDIA:
	case IMSUE_EVENT_NOTE:
		write_note(c, PRIORITY_INFO, "", event->text);
		break;
	case IMSUE_EVENT_WARNING:
		write_note(c, PRIORITY_WARNING, "warning: ", event->text);
		break;
	default:
		break;
	}
}

static void on_case_begin(struct sink *sink, const struct case_report *report)
{
	struct capture *c = capture_of(sink);
	char lead[128];

	c->case_id = report->id;
	snprintf(lead, sizeof(lead), "begins (%s): ", report->clause);
	write_note(c, PRIORITY_INFO, lead, report->purpose);
}

/* The case's packets have long been written, so its verdict gets a packet of its own. */
static void on_case_end(struct sink *sink, const struct case_report *report)
{
	struct capture *c = capture_of(sink);
	char lead[32];

	c->case_id = report->id;
	snprintf(lead, sizeof(lead), "verdict %s: ", verdict_name(report->verdict));
	write_note(c, report->verdict == VERDICT_PASS ? PRIORITY_INFO : PRIORITY_WARNING, lead,
		   report->reason);
	c->case_id = NULL;
}

static imsue_status check_files(const struct capture *c, imsue_error *err)
{
	const struct key_table *keys = c->esp_keys.file.error ? &c->esp_keys : &c->ike_keys;
	int cause = c->file.error ? c->file.error : keys->file.error;

	if (!cause)
		return IMSUE_OK;
	return error_set(err, IMSUE_E_HOST, NULL, "--pcap: cannot write %s: %s",
			 c->file.error ? c->target->path : keys->path, strerror(cause));
}

/*
 * A capture that goes to a device, such as /dev/fd/3, has no place beside it. The keys
 * of an earlier run must not pass for this one's.
 */
static void renew_keys(struct key_table *table, const struct report_target *target,
		       const char *suffix)
{
	if (str_starts_nocase(str_from(target->path), "/dev/") &&
	    !str_starts_nocase(str_from(target->path), "/dev/shm/"))
		return;

	bool fits = snprintf(table->path, PATH_MAX, "%s.%s", target->path, suffix) < PATH_MAX;

	if (target->show_keys && !fits)
		table->file.error = ENAMETOOLONG;
	else if (fits && unlink(table->path) && errno != ENOENT && errno != ENAMETOOLONG)
		table->file.error = errno;
	else if (!target->show_keys)
		*table->path = '\0';
}

static void close_keys(struct key_table *table)
{
	if (table->file.fd >= 0 && close(table->file.fd))
		table->file.error = errno;
}

static imsue_status start(struct sink **out, const struct report_target *target, imsue_error *err)
{
	struct capture *c = calloc(1, sizeof(*c));
	char application[64];
	imsue_status st;

	if (!c)
		return error_nomem(err);
	c->sink = (struct sink){ .on_event = on_event,
				 .on_case_begin = on_case_begin,
				 .on_case_end = on_case_end };
	c->target = target;
	c->file.fd = fileno(target->file);
	snprintf(application, sizeof(application), "imsue %s", target->command);
	pcap_file_begin(&c->file, application, interfaces, IF_COUNT);
	c->esp_keys.file.fd = c->ike_keys.file.fd = -1;
	if (!c->file.error) {
		renew_keys(&c->esp_keys, target, "esp_sa");
		renew_keys(&c->ike_keys, target, "ikev2_decryption_table");
	}
	if (*c->esp_keys.path && !c->esp_keys.file.error)
		pcap_keys_create(&c->esp_keys.file, c->esp_keys.path);
	st = check_files(c, err);
	if (st != IMSUE_OK) {
		close_keys(&c->esp_keys);
		free(c);
		return st;
	}
	*out = &c->sink;
	return IMSUE_OK;
}

static imsue_status finish(struct sink *sink, const imsue_error *failure, imsue_error *err)
{
	struct capture *c = capture_of(sink);
	imsue_status st;

	explain_missing_esp(c);
	if (failure)
		write_note(c, PRIORITY_ERROR, "failed: ", failure->message);
	close_keys(&c->esp_keys);
	close_keys(&c->ike_keys);
	st = check_files(c, err);
	free(c);
	return st;
}

const struct report_format pcap_format = { start, finish };
