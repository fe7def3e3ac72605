#include "tools/cli/srsran.h"

#define ANY_KEY ""

/* An ordinary profile may have a [usim] or a [log] too, so there it takes a key to tell. */
static const struct section {
	const char *name;
	const char *telltale; /* the key that shows the file to be srsRAN's */
} sections[] = {
	/* clang-format off */
	{ "usim", "mode" }, { "pcap", "enable" }, { "log", "all-level" },
	{ "rf", ANY_KEY }, { "rat", ANY_KEY }, { "phy", ANY_KEY }, { "rrc", ANY_KEY },
	{ "nas", ANY_KEY }, { "gw", ANY_KEY },
	{ "cfr" }, { "channel" }, { "expert" }, { "general" }, { "gui" }, { "sim" }, { "slicing" },
	{ "stack" }, { "trace" }, { "vnf" },
	/* clang-format on */
};

/* [rat.eutra] and [channel.dl.awgn] go by their first part. */
static const struct section *find_section(struct str name)
{
	struct str head = str_cut(&name, '.');

	for (size_t i = 0; i < COUNT_OF(sections); i++) {
		if (str_is(head, sections[i].name))
			return &sections[i];
	}
	return NULL;
}

void srsran_scan(struct srsran_conf *conf, const struct profile_entry *entry)
{
	const struct section *section = find_section(entry->section);
	struct str key = entry->key;

	if (section && section->telltale)
		conf->has_telltale |= !*section->telltale || str_is(key, section->telltale);
	if (!str_is(entry->section, "usim"))
		return;
	conf->has_usim = true;
	conf->pcsc |= str_is(key, "mode") && str_is_nocase(entry->value, "pcsc");
	conf->xor_algo |= str_is(key, "algo") && str_is_nocase(entry->value, "xor");
	conf->names_reader |= str_is(key, "reader") && entry->value.len;
}

/* People switch the mode or the algorithm, and leave the lines of the other one in place. */
static bool is_unused(const struct srsran_conf *conf, struct str key)
{
	if (str_is(key, "reader") || str_is(key, "pin"))
		return !conf->pcsc;
	if (str_is(key, "op") || str_is(key, "opc"))
		return conf->pcsc || conf->xor_algo;
	return conf->pcsc && (str_is(key, "imsi") || str_is(key, "k") || str_is(key, "algo"));
}

static imsue_status translate_mode(const struct srsran_conf *conf, struct profile_entry *entry,
				   imsue_error *err)
{
	if (!str_is_nocase(entry->value, "soft") && !str_is_nocase(entry->value, "pcsc"))
		return error_set(err, IMSUE_E_CONFIG, NULL, "mode expects soft or pcsc");
	entry->key = str_from(conf->pcsc && !conf->names_reader ? "reader" : NULL);
	entry->value = str_from(READER_ANY);
	return IMSUE_OK;
}

imsue_status srsran_translate(const struct srsran_conf *conf, struct profile_entry *entry,
			      imsue_error *err)
{
	if (!conf->has_usim || !conf->has_telltale || !find_section(entry->section))
		return IMSUE_OK;
	if (!str_is(entry->section, "usim") || !entry->value.len || is_unused(conf, entry->key))
		entry->key = str_from(NULL);
	else if (str_is(entry->key, "mode"))
		return translate_mode(conf, entry, err);
	else if (str_is(entry->key, "algo") && str_is_nocase(entry->value, "mil"))
		entry->value = str_from("milenage");
	return IMSUE_OK;
}
