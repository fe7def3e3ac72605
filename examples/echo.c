/*
 * Answers one call after another with an echo, from the program's own poll() loop, until a line or
 * the end of standard input comes. IPsec needs CAP_NET_RAW.
 */
#include <imsue/imsue.h>
#include <poll.h>
#include <stdio.h>
#include <unistd.h>

/* TS 35.208 test set 1, as in `imsue lab`. */
#define IMSI "001010123456789"
#define K "\x46\x5b\x5c\xe8\xb1\x99\xb4\x9f\xaa\x5f\x0a\x2e\xe2\x38\xa6\xbc"
#define OPC "\xcd\x63\xcb\x71\x95\x4a\x9f\x4e\x48\xa5\x99\x4e\x37\xa0\x2b\xaf"

/* Gives the call that is awaited or under way, if there is one. */
static imsue_call *attend(imsue_ue *ue, imsue_call *call)
{
	struct imsue_call_config config = { .size = sizeof(config), .audio.echo = true };

	if (call && imsue_call_state(call) == IMSUE_CALL_ENDED) {
		if (imsue_call_info(call)->answered)
			printf("echoed: %s\n", imsue_status_name(imsue_call_result(call, NULL)));
		imsue_call_free(call);
		call = NULL;
	}
	if (!call && imsue_ue_state(ue) == IMSUE_UE_REGISTERED &&
	    imsue_call_await(&call, ue, &config, NULL) == IMSUE_OK)
		puts("waiting");
	fflush(stdout);
	return call;
}

static imsue_status run(imsue_ue *ue, imsue_error *err)
{
	struct pollfd fds[] = { { imsue_ue_fd(ue), POLLIN, 0 }, { STDIN_FILENO, POLLIN, 0 } };
	imsue_call *call = NULL;

	imsue_ue_start(ue);
	while (imsue_ue_state(ue) != IMSUE_UE_IDLE) {
		if (poll(fds, 2, imsue_ue_timeout(ue)) > 0 && fds[1].revents) {
			fds[1].fd = -1;
			imsue_ue_stop(ue); /* it hangs up first */
		}
		imsue_ue_process(ue);
		call = attend(ue, call);
	}
	imsue_call_free(call);
	return imsue_ue_last_failure(ue, err);
}

int main(int argc, char **argv)
{
	if (argc != 2) {
		fprintf(stderr, "usage: %s PCSCF\n", argv[0]);
		return 2;
	}

	struct imsue_soft_card_config sim = {
		.size = sizeof(sim),
		.imsi = IMSI,
		.k = (const uint8_t *)K,
		.k_len = 16,
		.op = (const uint8_t *)OPC,
		.op_len = 16,
		.op_is_opc = true,
	};
	struct imsue_ue_config config = { .size = sizeof(config), .pcscf = argv[1] };
	imsue_ue *ue = NULL;
	imsue_error err;
	imsue_status status = imsue_card_open_soft(&config.card, &sim, &err);

	if (status == IMSUE_OK)
		status = imsue_ue_new(&ue, &config, &err);
	if (status == IMSUE_OK)
		status = run(ue, &err);
	if (status != IMSUE_OK)
		fprintf(stderr, "%s: %s\n%s\n", imsue_status_name(status), err.message, err.hint);
	imsue_ue_free(ue);
	imsue_card_free(config.card);
	return status != IMSUE_OK;
}
