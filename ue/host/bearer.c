#include "ue/host/bearer.h"

#include "ue/host/discover.h"
#include "ue/host/public.h"

static void adopt_pcscfs(struct driver *driver, const char *list)
{
	const struct imsue_ue_config config = { .pcscf = list,
						.transport = driver->settings.transport };
	struct pcscfs found;

	if (*list && discover_pcscfs(&found, &config, imsue_card_identity(driver->card), 0, NULL) ==
			     IMSUE_OK)
		driver->settings.pcscfs = found;
	reg_new_pcscfs(driver->core, 0);
}

static void on_change(uv_poll_t *poll, int status UNUSED, int events UNUSED)
{
	imsue_ue *ue = CONTAINER_OF(poll, imsue_ue, bearer.poll);
	struct bearer *bearer = &ue->bearer.bearer;
	struct driver *driver = &ue->driver;
	bool unattended = ue->unattended, up;
	struct bearer_state state;

	bearer->look(bearer->ctx, &state);
	if (state.changes == bearer->changes)
		return;
	bearer->changes = state.changes;
	up = state.loss.status == IMSUE_OK;
	if (up)
		error_fill(&state.loss, IMSUE_E_UNREACHABLE, NULL,
			   "the network has changed the way to the P-CSCF");
	ue->unattended = false; /* the bearer's owner has told of it */
	reg_cut_off(driver->core, driver_now(driver), &state.loss, state.for_good);
	ue->unattended = unattended;
	if (up)
		adopt_pcscfs(driver, state.pcscfs);
	if (up && !reg_idle(driver->core))
		reg_start(driver->core, driver_now(driver));
	driver_follow_up(driver);
}

imsue_status bearer_watch(imsue_ue *ue, const struct bearer *bearer, imsue_error *err)
{
	int code = uv_poll_init(&ue->loop, &ue->bearer.poll, bearer->fd);

	if (code != 0)
		return error_set(err, IMSUE_E_HOST, NULL, "cannot watch the bearer: %s",
				 uv_strerror(code));
	ue->bearer.bearer = *bearer;
	uv_poll_start(&ue->bearer.poll, UV_READABLE, on_change);
	return IMSUE_OK;
}

void bearer_unwatch(struct bearer_watch *watch)
{
	if (watch->bearer.look)
		uv_close((uv_handle_t *)&watch->poll, NULL);
}
