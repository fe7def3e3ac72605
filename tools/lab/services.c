#include "tools/lab/services.h"

#include "xcap/simservs.h"

#define DEFAULT_NO_REPLY_S 20

static const struct {
	const char *name;
	enum fault ignored_by;
} table[MMTEL_SERVICES] = {
	[MMTEL_CFU] = { "cfu", FAULT_IGNORE_CFU },
	[MMTEL_CFB] = { "cfb", FAULT_IGNORE_CFB },
	[MMTEL_CFNR] = { "cfnr", FAULT_IGNORE_CFNR },
	[MMTEL_CFNRC] = { "cfnrc", FAULT_IGNORE_CFNRC },
	[MMTEL_CFNL] = { "cfnl", FAULT_IGNORE_CFNL },
	[MMTEL_OIP] = { "oip", FAULT_IGNORE_OIP },
	[MMTEL_OIR] = { "oir", FAULT_IGNORE_OIR },
	[MMTEL_TIP] = { "tip", FAULT_IGNORE_TIP },
	[MMTEL_TIR] = { "tir", FAULT_IGNORE_TIR },
	[MMTEL_CW] = { "cw", FAULT_IGNORE_CW },
	[MMTEL_BAIC] = { "baic", FAULT_IGNORE_BAIC },
	[MMTEL_BAOC] = { "baoc", FAULT_IGNORE_BAOC },
	[MMTEL_BOIC] = { "boic", FAULT_IGNORE_BOIC },
	[MMTEL_BOIC_EXHC] = { "boic-exhc", FAULT_IGNORE_BOIC },
};

static void read_service(struct services *out, const xmlDoc *doc, enum mmtel_service service)
{
	struct imsue_service state;

	if (simservs_read(doc, catalog_find(table[service].name), &state, NULL) != IMSUE_OK ||
	    !state.active || str_is(str_from(state.media), "video"))
		return;
	out->active |= MMTEL_BIT(service);
	if (service < MMTEL_DIVERSIONS)
		memcpy(out->targets[service], state.target, sizeof(state.target));
	if (state.no_reply_timer_s)
		out->no_reply_timer_s = state.no_reply_timer_s;
}

bool services_read(struct services *out, struct str document)
{
	xmlDoc *doc;

	*out = (struct services){ .no_reply_timer_s = DEFAULT_NO_REPLY_S };
	if (!document.p)
		return true;
	if (simservs_parse(&doc, document, NULL) != IMSUE_OK)
		return false;
	for (enum mmtel_service service = 0; service < MMTEL_SERVICES; service++)
		read_service(out, doc, service);
	xmlFreeDoc(doc);
	return true;
}

void services_apply_faults(struct services *services, fault_set faults)
{
	for (enum mmtel_service service = 0; service < MMTEL_SERVICES; service++) {
		unsigned bit = MMTEL_BIT(service);

		if (fault_on(faults, table[service].ignored_by))
			services->active = (services->active & ~bit) | (SERVICES_AT_FIRST & bit);
	}
}
