#include "ue/reg/nat.h"

#include "common/addr.h"
#include "common/field.h"
#include "ue/state.h"

bool nat_learn(struct ue *ue, const struct sip_msg *response)
{
	struct sip_cursor vias = { response, "Via" };
	struct imsue_addr seen = ue->advertised, received;
	struct str via;
	uint64_t port;

	if (ue->settings->authentication != AUTHENTICATION_DIGEST || !sip_next_item(&vias, &via))
		return false;
	if (addr_parse(&received, field_param(via, ';', "received"), 0))
		seen = addr_at(received, seen.port);
	if (str_to_number(field_param(via, ';', "rport"), UINT16_MAX, &port) && port)
		seen.port = port;
	if (addr_equal(&seen, &ue->advertised))
		return false;
	event_note(ue->listener, "the registrar sees the UE at %s, which is now its contact",
		   ADDR_TEXT(&seen));
	ue->advertised = seen;
	return true;
}
