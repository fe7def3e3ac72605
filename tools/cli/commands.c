#include "tools/cli/commands.h"

#include "tools/cli/suggest.h"

/* clang-format off */
const struct command commands[CMD_COUNT] = {
	{ CMD_DEMO, "demo", cmd_demo,
	  .summary = "see it all work on the built-in network",
	  .about = "Reads a soft card, registers over IPsec, bootstraps GBA, turns OIP on, reads it "
		   "back, turns it off and de-registers. Needs no card, network or privilege.",
	  .example = "-v" },
	{ CMD_CARD, "card", cmd_card, .usage = { "[show]" },
	  .summary = "show a card's identities",
	  .about = "Shows the identities on the ISIM, or those derived from the IMSI. With no card "
		   "given, it reads the first reader that has one. See also: card readers, card "
		   "auth, card serve.",
	  .example = "--reader 0" },
	{ CMD_CARD_READERS, "card readers", cmd_card_readers,
	  .summary = "list the PC/SC readers",
	  .about = "Lists the readers that pcscd knows, with the index that --reader takes." },
	{ CMD_CARD_AUTH, "card auth", cmd_card_auth, .usage = { "--rand HEX --autn HEX" },
	  .summary = "give the card one AKA challenge",
	  .about = "Runs AUTHENTICATE once. The exit status is 0 with RES, 1 with AUTS, and 5 if the "
		   "MAC is wrong.",
	  .example = "--lab --rand 23553cbe9637a89d218ae64dae47bf35 \\\n"
		     "      --autn 55f328b43577b9b94a9ffac354dfafb3" },
	{ CMD_CARD_SERVE, "card serve", cmd_card_serve,
	  .summary = "offer the soft card to pcscd",
	  .about = "Puts the soft card into vpcd, the virtual reader of pcscd, until stopped. Any "
		   "PC/SC program can then use it.",
	  .example = "--profile subscriber.ini" },
	{ CMD_REGISTER, "register", cmd_register,
	  .summary = "register with IMS AKA over IPsec",
	  .about = "Registers, subscribes to the reg event, awaits the first NOTIFY, stays for "
		   "--hold and de-registers. A signal ends the hold; a second one abandons the "
		   "de-registration.",
	  .example = "--reader 0 --pcscf 192.0.2.10 --hold 60" },
	{ CMD_CALL, "call", cmd_call, .args_max = 1, .usage = { "TARGET" },
	  .summary = "make a call, and measure its audio",
	  .about = "Registers, calls a number or URI, plays a tone for --duration, hangs up and "
		   "de-registers. The exit status is 1 if the call is refused, or if audio does "
		   "not pass both ways. An emergency number is never dialled.",
	  .example = "+999100 --lab --expect-tone 440" },
	{ CMD_ANSWER, "answer", cmd_answer,
	  .summary = "take one call",
	  .about = "Registers, waits for a call, answers it and plays a tone until the caller hangs "
		   "up. The exit status is 4 if no call comes, and 1 if audio does not pass both "
		   "ways.",
	  .example = "--profile subscriber.ini --echo --record heard.wav" },
	{ CMD_SEND, "send", cmd_send, .args_max = 2, .usage = { "METHOD URI" },
	  .summary = "send one SIP request",
	  .about = "Registers, sends one request outside a dialog, shows the final response and "
		   "de-registers. URI may be a number. Without --expect, the exit status is 1 "
		   "unless the response is a 2xx.",
	  .example = "OPTIONS +999486 --lab --expect 4xx" },
	{ CMD_SMS_SEND, "sms send", cmd_sms_send, .args_max = 2, .usage = { "NUMBER TEXT" },
	  .summary = "send an SMS",
	  .about = "Registers, sends the text in as many parts as it takes, and de-registers. It "
		   "succeeds when the service centre has acknowledged each part: a 202 is not "
		   "enough. TEXT - is standard input. Emergency numbers are refused.",
	  .example = "+15555550101 'Hello' --reader 0 --report" },
	{ CMD_SMS_RECEIVE, "sms receive", cmd_sms_receive,
	  .summary = "wait for an SMS",
	  .about = "Registers, waits for --count whole texts, shows them and de-registers. The exit "
		   "status is 4 if they do not come within --wait.",
	  .example = "--reader 0 --wait 120 --expect-text 'code [0-9]+'" },
	{ CMD_TUNNEL, "tunnel", cmd_tunnel, .args_max = SIZE_MAX, .usage = { "[-- COMMAND...]" },
	  .summary = "see whether a SIM has VoWiFi, or run a program in its tunnel",
	  .about = "Brings up the tunnel to the ePDG, shows what that gave, stays for --hold and "
		   "deletes it. COMMAND runs with the tunnel as its only network and with PCSCF "
		   "set, and its exit status becomes imsue's.",
	  .example = "--lab -- ip address" },
	{ CMD_BOOTSTRAP, "bootstrap", cmd_bootstrap,
	  .summary = "get a GBA session from the BSF",
	  .about = "Bootstraps over Ub and stores the session. One that is still live is reused.",
	  .example = "--lab --naf xcap.example.org --show-keys" },
	{ CMD_XCAP, "xcap", cmd_xcap, .args_max = 2,
	  .usage = { "get|put|delete [SELECTOR] | apply|verify FILE", "[SERVICE] status | SERVICE on|off" },
	  .summary = "read and change supplementary services",
	  .about = "Works on the simservs document, or on the element or attribute that SELECTOR "
		   "names, such as simservs/communication-waiting/@active. The user is --xui; else "
		   "the default identity of a registration, made now with --pcscf or --lab, or "
		   "stored earlier; else the card's first IMPU. For apply and verify, FILE is a CSV "
		   "with a column imsi and one for each service: on, off, a target, or empty.",
	  .example = "oip on --lab" },
	{ CMD_CHECK, "check", cmd_check, .args_max = SIZE_MAX,
	  .usage = { "[CASE|GLOB|FILE.case]...", "--list" },
	  .summary = "test a network, with verdicts and evidence",
	  .about = "Runs the named cases, or else all that the options allow, against the servers "
		   "that the options name, as your own subscriber. With other parties, it places real "
		   "calls. The exit status is 1 if a case failed, and 7 if none did but one was "
		   "inconclusive.",
	  .example = "--lab --fault leak-keys --html report.html" },
	{ CMD_PROBE, "probe", cmd_probe,
	  .summary = "watch a network, with metrics for Prometheus",
	  .about = "Does its steps afresh in each round, and times them. It outlasts any fault but "
		   "a refused PIN. The exit status is that of the last round; with --rounds, that "
		   "of the last one that failed.",
	  .example = "--lab --steps xcap,call --to +999100 --duration 1 --rounds 3 --every 2" },
	{ CMD_LOAD, "load", cmd_load, .usage = { "--count N --rate R" },
	  .summary = "run many UEs against a network",
	  .about = "Starts UEs at a steady rate, each with its own soft card and SAs: consecutive "
		   "IMSIs that share the keys, or the rows of --subscribers. Each registers, "
		   "subscribes, stays for --hold and de-registers. With --scenario call or sms "
		   "they also call or text --to, or pair up. The exit status is 1 if any failed.",
	  .example = "--lab --count 10000 --rate 2000", .charts = true },
	{ CMD_REPORT, "report", cmd_report, .args_max = SIZE_MAX, .usage = { "FILE..." },
	  .summary = "merge the results of load shards",
	  .about = "Reads what imsue load --json or imsue report --json wrote, and shows it as one "
		   "run. The percentiles come from the merged histograms. The exit status is 1 if "
		   "a UE failed.",
	  .example = "shard-*.json --html load.html", .charts = true },
	{ CMD_LAB, "lab", cmd_lab,
	  .summary = "serve the built-in network",
	  .about = "Runs a P-CSCF, S-CSCF, HSS, BSF and XCAP server until stopped. It takes any IMSI "
		   "with the keys that it is given, or else with its own test keys.",
	  .example = "--listen ::1" },
};
/* clang-format on */

/* The command of that second word, or that has none; others of the family go to the suggestion. */
static const struct command *lookup(const char *first, const char *second,
				    struct suggestion *nearest)
{
	for (const struct command *c = commands; c < commands + CMD_COUNT; c++) {
		struct str rest = str_from(c->name), head = str_cut(&rest, ' ');

		if (!second && !rest.len)
			suggest(nearest, c->name);
		if (!str_is(head, first))
			continue;
		if (second ? str_is(rest, second) : !rest.len)
			return c;
		if (second && rest.len)
			suggest(nearest, rest.p);
	}
	return NULL;
}

/* Unlike card, sms means nothing alone. */
static imsue_status find_sms(const struct command **out, const char *second, imsue_error *err)
{
	struct suggestion nearest = { .typed = str_from(second) };

	*out = second ? lookup("sms", second, &nearest) : NULL;
	if (*out)
		return IMSUE_OK;
	if (second)
		return suggestion_error(&nearest, "command", "sms ", "it is send or receive", err);
	return error_set(err, IMSUE_E_CONFIG, "see imsue sms send --help",
			 "sms needs send or receive");
}

imsue_status command_find(const struct command **out, const char *const *words, size_t count,
			  size_t *used, imsue_error *err)
{
	struct suggestion nearest = { .typed = str_from(words[0]) };
	const struct command *member;

	if (strcmp(words[0], "sms") == 0) {
		*used = MIN(count, 2);
		return find_sms(out, count > 1 ? words[1] : NULL, err);
	}
	*used = 1;
	*out = lookup(words[0], NULL, &nearest);
	if (!*out)
		return suggestion_error(&nearest, "command", "", "imsue --help lists them", err);
	if (count == 1 || (*out)->id != CMD_CARD)
		return IMSUE_OK;

	*used = 2;
	if (!strcmp(words[1], "show"))
		return IMSUE_OK;
	nearest = (struct suggestion){ .typed = str_from(words[1]) };
	suggest(&nearest, "show");
	member = lookup(words[0], words[1], &nearest);
	if (!member)
		return suggestion_error(&nearest, "command", "card ", "imsue --help lists them",
					err);
	*out = member;
	return IMSUE_OK;
}
