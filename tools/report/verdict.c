#include "tools/report/verdict.h"

void variant_put_altered(struct buf *b, const struct case_variant *variant)
{
	for (size_t i = 0; i < variant->altered_count; i++) {
		const struct altered_field *field = &variant->altered[i];

		if (i && !strcmp(field->header, field[-1].header))
			buf_printf(b, ", %s", field->param);
		else
			buf_printf(b, "%s%s: %s", i ? "; " : "", field->header, field->param);
	}
}
