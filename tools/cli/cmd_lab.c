#include "common/event.h"
#include "tools/cli/signals.h"
#include "tools/cli/subscriber.h"
#include "tools/lab/lab.h"

static void show_keys(struct session *s, const struct lab_keys *keys)
{
	if (!s->listener->show_keys) {
		result_row(s->result, keys->opc ? "--k, --opc" : "--k",
			   "those of %s; --show-keys prints them", keys->source);
		return;
	}
	result_row(s->result, "--k", "%s", keys->k);
	if (keys->opc)
		result_row(s->result, "--opc", "%s", keys->opc);
}

static void show(struct session *s, const char *imsi)
{
	const struct lab_access *lab = lab_access(s->lab);
	const struct options *o = s->options;
	struct result *r = s->result;
	struct lab_party party;

	result_set(r, "pcscf", json_from_text(lab->pcscf));
	result_set(r, "bsf", json_from_text(lab->bsf_url));
	result_set(r, "xcap_root", json_from_text(lab->xcap_root));
	result_set(r, "resolve", json_from_texts(lab->resolve, lab->resolve_count));
	result_set(r, "backend", json_from_text(lab->backend));
	result_set(r, "esp_udp", lab->esp_udp_port ? json_integer(lab->esp_udp_port) : json_null());
	result_set(r, "imsi", json_from_text(imsi));
	if (lab_party(s->lab, 0, &party, NULL) == IMSUE_OK)
		result_set(r, "number", json_from_text(party.number));

	/* As options, to be copied to the client. */
	result_row(r, "--pcscf", "%s", lab->pcscf);
	if (!lab->backend)
		result_row(r, "--ipsec", "off");
	if (lab->esp_udp_port)
		result_row(r, "--esp-udp", "%u", lab->esp_udp_port);
	result_row(r, "--bsf", "%s", lab->bsf_url);
	result_row(r, "--xcap-root", "%s", lab->xcap_root);
	for (size_t i = 0; i < lab->resolve_count; i++)
		result_row(r, "--resolve", "%s", lab->resolve[i]);
	result_row(r, "--imsi", "%s", imsi);
	if (option_given(o, OPT_ALGO))
		result_row(r, "--algo", "%s", option_text(o, OPT_ALGO));
	if (s->subscribers)
		result_row(r, "--subscribers", "%s", option_text(o, OPT_SUBSCRIBERS));
	else if (!option_given(o, OPT_K) && !option_given(o, subscriber_op_option(o)))
		show_keys(s, lab_keys(option_number(o, OPT_ALGO)));
}

imsue_status cmd_lab(struct session *s, imsue_error *err)
{
	const struct options *o = s->options;
	bool esp_udp = option_given(o, OPT_ESP_UDP);
	struct lab_config config = {
		.listen = option_text(o, OPT_LISTEN),
		.sip_port = LAB_SIP_PORT,
		.http_port = option_number(o, OPT_HTTP_PORT),
		.ipsec = option_number(o, OPT_IPSEC),
		.esp_udp = esp_udp,
		.esp_udp_port = esp_udp ? option_number(o, OPT_ESP_UDP) : LAB_ESP_UDP_PORT,
		.always_challenge = option_on(o, OPT_ALWAYS_CHALLENGE),
		.loss_percent = option_number(o, OPT_LOSS),
		.xcap_password = option_text(o, OPT_XCAP_PASSWORD),
		.policy = s->policy,
		.faults = option_number(o, OPT_FAULT),
		.listener = s->listener,
	};
	imsue_status st = subscriber_soft_card(&config.subscriber, s, true, err);

	config.subscribers = s->subscribers;
	if (st == IMSUE_OK)
		st = lab_start(&s->lab, &config, err);
	if (st != IMSUE_OK)
		return st;
	if (lab_access(s->lab)->esp_udp_port && !esp_udp)
		event_warning(s->listener, "without CAP_NET_RAW, ESP travels in UDP: clients need "
					   "--esp-udp");
	show(s, config.subscriber.imsi);
	fanout_pause(&s->fanout); /* the lab's threads may be adding warnings */
	st = result_publish(s->result, err);
	fanout_resume(&s->fanout);
	if (st != IMSUE_OK)
		return st;
	event_note(s->listener, "serving until stopped");
	signals_wait_until(NEVER);
	return IMSUE_OK;
}
