/* The BSF and XCAP scenarios. Like a phone, each UE has its own connections. */
#include "gba/gba.h"
#include "tools/load/web_pool.h"

struct web_ue {
	imsue_card *card;
	imsue_gba *gba;
	imsue_xcap *xcap; /* NULL if it only bootstraps */
};

/* In TIME_WAIT, a long run's connections would use up this host's ports within a minute. */
static struct imsue_http_config http_for_load(const struct imsue_http_config *given)
{
	struct imsue_http_config http = { .size = sizeof(http) };

	if (given)
		http = *given;
	http.reset_on_close = true;
	return http;
}

static imsue_status open_gba(struct web_ue *ue, const struct load_plan *plan, imsue_error *err)
{
	struct imsue_gba_config config = plan->gba;
	const struct imsue_http_config http = http_for_load(config.http);

	config.card = ue->card;
	config.http = &http;
	config.state_dir = NULL;
	return imsue_gba_new(&ue->gba, &config, err);
}

static imsue_status open_xcap(struct web_ue *ue, const struct load_plan *plan, imsue_error *err)
{
	struct imsue_xcap_config config = plan->xcap;
	const struct imsue_http_config http = http_for_load(config.http);

	config.gba = ue->gba;
	config.http = &http;
	return imsue_xcap_new(&ue->xcap, &config, err);
}

/* Sends nothing. Needs close_ue() even if it fails. */
static imsue_status open_ue(struct web_ue *ue, const struct load_plan *plan, size_t index,
			    bool with_xcap, imsue_error *err)
{
	imsue_status st;

	*ue = (struct web_ue){ 0 };
	st = cards_open(plan->cards, index, &ue->card, err);
	if (st == IMSUE_OK)
		st = open_gba(ue, plan, err);
	return st == IMSUE_OK && with_xcap ? open_xcap(ue, plan, err) : st;
}

static void close_ue(struct web_ue *ue, const struct load_plan *plan, size_t index)
{
	imsue_xcap_free(ue->xcap);
	imsue_gba_free(ue->gba);
	cards_close(plan->cards, index, ue->card);
}

/* A bootstrap that fails is the BSF's failure, also when the XCAP server asked for it. */
static void collector_cause(struct collector *collector, const struct web_ue *ue, bool with_xcap,
			    struct gba_outcome ub, const imsue_error *err)
{
	const char *impi = ue->card ? imsue_card_identity(ue->card)->impi : "";
	const struct imsue_xcap_response *answer = ue->xcap ? imsue_xcap_response(ue->xcap) : NULL;

	if (err->status == IMSUE_E_INTERRUPTED)
		collector_add(collector, LOAD_ABANDONED, 1);
	else if (ub.failed || !with_xcap)
		collector_failure(collector, "bootstrap", ub.refusal, impi, err);
	else
		collector_failure(collector, "xcap", answer ? answer->status : 0, impi, err);
}

static void run_ue(const struct load_plan *plan, size_t index, uint64_t planned_us, bool with_xcap)
{
	struct gba_outcome ub = { 0 };
	struct web_ue ue;
	imsue_error err;
	imsue_status st = open_ue(&ue, plan, index, with_xcap, &err);

	if (st == IMSUE_OK) {
		st = with_xcap ? imsue_xcap_get(ue.xcap, NULL, &err)
			       : imsue_gba_bootstrap(ue.gba, &err);
		ub = gba_outcome(ue.gba);
	}
	if (ub.resyncs)
		collector_add(plan->collector, LOAD_RESYNCS, ub.resyncs);
	if (st == IMSUE_OK)
		collector_success(plan->collector, planned_us);
	else
		collector_cause(plan->collector, &ue, with_xcap, ub, &err);
	close_ue(&ue, plan, index);
}

static void bootstrap(const struct load_plan *plan, size_t index, uint64_t planned_us)
{
	run_ue(plan, index, planned_us, false);
}

static void read_document(const struct load_plan *plan, size_t index, uint64_t planned_us)
{
	run_ue(plan, index, planned_us, true);
}

/* Opening the first UE finds a wrong option, which would otherwise fail every one. */
static imsue_status load(const struct load_plan *plan, bool with_xcap, imsue_error *err)
{
	struct web_ue first;
	imsue_status st;

	if (plan->count == 0)
		return IMSUE_OK;
	st = open_ue(&first, plan, 0, with_xcap, err);
	close_ue(&first, plan, 0);
	if (st != IMSUE_OK)
		return st;
	return web_pool_run(plan, with_xcap ? read_document : bootstrap, err);
}

imsue_status load_bootstrap(const struct load_plan *plan, imsue_error *err)
{
	return load(plan, false, err);
}

imsue_status load_xcap(const struct load_plan *plan, imsue_error *err)
{
	return load(plan, true, err);
}
