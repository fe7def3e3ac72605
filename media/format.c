#include "media/format.h"

#include "media/built.h"

const struct codec_info codec_table[CODECS] = {
	[CODEC_AMR_WB] = { "amr-wb", "AMR-WB", 16000, 9, HAVE_AMR },
	[CODEC_AMR] = { "amr", "AMR", 8000, 8, HAVE_AMR },
	[CODEC_PCMA] = { "pcma", "PCMA", 8000, 0, true },
	[CODEC_PCMU] = { "pcmu", "PCMU", 8000, 0, true },
};

bool codec_find(struct str name, enum codec *out)
{
	for (enum codec codec = 0; codec < CODECS; codec++) {
		if (str_is_nocase(name, codec_table[codec].name)) {
			*out = codec;
			return true;
		}
	}
	return false;
}
