#include "tools/cli/option_value.h"

#include <ctype.h>
#include <inttypes.h>

#include "common/addr.h"
#include "common/field.h"
#include "tools/input.h"
#include "tools/lab/fault.h"
#include "tools/policy.h"

typedef bool parse_fn(struct option_value *out, const struct option *option, struct str text,
		      struct buf *expected);

static const struct choice *find_choice(const struct choice *choices, struct str name)
{
	for (; choices->name; choices++) {
		if (str_is_nocase(name, choices->name))
			return choices;
	}
	return NULL;
}

static bool parse_switch(struct option_value *out, UNUSED const struct option *option,
			 struct str text, struct buf *expected)
{
	static const struct choice spellings[] = {
		{ "true", 1 }, { "yes", 1 }, { "on", 1 }, { "1", 1 }, { "false", 0 },
		{ "no", 0 },   { "off", 0 }, { "0", 0 },  { NULL },
	};
	const struct choice *choice = find_choice(spellings, text);

	buf_text(expected, "true or false");
	out->number = choice && choice->value;
	return choice != NULL;
}

static bool parse_text(UNUSED struct option_value *out, const struct option *option,
		       struct str text, struct buf *expected)
{
	buf_printf(expected, "%s, %s", option->placeholder,
		   text.len ? "without control characters" : "but is empty");
	return text.len && field_is_safe(text);
}

static bool parse_hex(struct option_value *out, const struct option *option, struct str text,
		      struct buf *expected)
{
	size_t digits, stray = input_hex(text, out->bytes, option->max, &digits);

	if (option->min)
		buf_printf(expected,
			   "%" PRIu64 " to %" PRIu64 " hex digits (%" PRIu64 " to %" PRIu64
			   " bytes)",
			   2 * option->min, 2 * option->max, option->min, option->max);
	else
		buf_printf(expected, "%" PRIu64 " hex digits (%" PRIu64 " bytes)", 2 * option->max,
			   option->max);
	if (stray) {
		buf_printf(expected, ", but character %zu is not a hex digit", stray);
		return false;
	}
	buf_printf(expected, ", but has %zu", digits);
	out->len = digits / 2;
	return digits % 2 == 0 && out->len <= option->max &&
	       out->len >= (option->min ? option->min : option->max);
}

static bool parse_digits(UNUSED struct option_value *out, const struct option *option,
			 struct str text, struct buf *expected)
{
	buf_printf(expected, "%" PRIu64 " to %" PRIu64 " decimal digits", option->min, option->max);
	for (size_t i = 0; i < text.len; i++) {
		if (!isdigit((uint8_t)text.p[i])) {
			buf_printf(expected, ", but character %zu is not a digit", i + 1);
			return false;
		}
	}
	buf_printf(expected, ", but has %zu", text.len);
	return text.len >= option->min && text.len <= option->max;
}

static bool hex_to_number(struct str text, uint64_t max, uint64_t *out)
{
	uint8_t bytes[sizeof(*out)];
	size_t digits;

	if (input_hex(text, bytes, sizeof(bytes), &digits) || digits > 2 * sizeof(bytes))
		return false;
	*out = 0;
	for (size_t i = 0; i < digits / 2; i++)
		*out = *out << 8 | bytes[i];
	if (digits % 2)
		*out = *out << 4 | bytes[digits / 2];
	return digits && *out <= max;
}

static bool parse_number(struct option_value *out, const struct option *option, struct str text,
			 struct buf *expected)
{
	bool valid = str_starts_nocase(text, "0x") ? hex_to_number(text, option->max, &out->number)
						   : str_to_number(text, option->max, &out->number);

	buf_printf(expected,
		   "a whole number from %" PRIu64 " to %" PRIu64 ", in decimal or after 0x",
		   option->min, option->max);
	return valid && out->number >= option->min;
}

/* A number with up to three decimals. */
static bool to_thousandths(struct str text, uint64_t *out)
{
	struct str fraction = text, whole = str_cut(&fraction, '.');
	uint64_t units = 0, thousandths = 0;

	if (!(whole.len + fraction.len) || fraction.len > 3 ||
	    (whole.len && !str_to_number(whole, UINT32_MAX, &units)) ||
	    (fraction.len && !str_to_number(fraction, 999, &thousandths)))
		return false;
	for (size_t places = fraction.len; places < 3; places++)
		thousandths *= 10;
	*out = units * 1000 + thousandths;
	return true;
}

static bool parse_rate(struct option_value *out, UNUSED const struct option *option,
		       struct str text, struct buf *expected)
{
	buf_text(expected, "a number for each second, such as 500 or 0.5");
	return to_thousandths(text, &out->number);
}

static bool parse_ms(struct option_value *out, UNUSED const struct option *option, struct str text,
		     struct buf *expected)
{
	buf_text(expected, "milliseconds above 0, such as 250 or 0.5");
	return to_thousandths(text, &out->number) && out->number;
}

static bool parse_share(struct option_value *out, UNUSED const struct option *option,
			struct str text, struct buf *expected)
{
	buf_text(expected, "a count, such as 10, or a share of up to 100%, such as 0.5%");
	out->percent = text.len && text.p[text.len - 1] == '%';
	if (!out->percent)
		return str_to_number(text, UINT32_MAX, &out->number);
	return to_thousandths(str_trim(str_cut(&text, '%')), &out->number) && !text.len &&
	       out->number <= 100000;
}

static bool parse_label(UNUSED struct option_value *out, UNUSED const struct option *option,
			struct str text, struct buf *expected)
{
	struct str value = text, key = str_cut(&value, '=');

	buf_text(expected, "KEY=VALUE, with a KEY of letters, digits and ._-");
	return value.p && field_is_safe(value) && str_made_of(key, isalnum, "._-");
}

static bool parse_decimal(struct option_value *out, const struct option *option, struct str text,
			  struct buf *expected)
{
	buf_printf(expected, "a number from %g to %g", (double)option->min / 1000,
		   (double)option->max / 1000);
	return to_thousandths(text, &out->number) && out->number >= option->min &&
	       out->number <= option->max;
}

static bool parse_seconds(struct option_value *out, const struct option *option, struct str text,
			  struct buf *expected)
{
	buf_text(expected, "seconds, such as 30 or 0.5");
	if (option->max == NEVER)
		buf_text(expected, ", or forever");
	else
		buf_printf(expected, ", from %g to %g", (double)option->min / 1000,
			   (double)option->max / 1000);

	if (str_is_nocase(text, "forever")) {
		out->number = NEVER;
		return option->max == NEVER;
	}
	return to_thousandths(text, &out->number) && out->number >= option->min &&
	       out->number <= option->max;
}

static bool parse_choice(struct option_value *out, const struct option *option, struct str text,
			 struct buf *expected)
{
	const struct choice *choice = find_choice(option->choices, text);

	buf_text(expected, "one of ");
	option_put_choices(expected, option, ", ");
	out->number = choice ? choice->value : 0;
	return choice != NULL;
}

static bool parse_choices(UNUSED struct option_value *out, const struct option *option,
			  struct str text, struct buf *expected)
{
	struct str item;
	bool any = false;

	buf_text(expected, "a list, with commas, of ");
	option_put_choices(expected, option, ", ");
	while (field_next(&text, ',', &item)) {
		if (!find_choice(option->choices, item))
			return false;
		any = true;
	}
	return any;
}

static bool parse_endpoint(UNUSED struct option_value *out, UNUSED const struct option *option,
			   struct str text, struct buf *expected)
{
	struct str host;
	uint16_t port;

	buf_text(expected, "HOST, HOST:PORT or [IPV6]:PORT");
	return field_is_safe(text) && addr_split(text, &host, &port);
}

static bool parse_address(UNUSED struct option_value *out, UNUSED const struct option *option,
			  struct str text, struct buf *expected)
{
	struct imsue_addr addr;

	buf_text(expected, "an IP address, such as 192.0.2.1, 2001:db8::1 or [2001:db8::1]:5060");
	return addr_parse(&addr, text, 0);
}

static bool parse_list(parse_fn *parse, struct option_value *out, const struct option *option,
		       struct str text, struct buf *expected)
{
	struct buf ignored = { 0 };
	struct str item = { 0 };

	field_next(&text, ',', &item);

	bool valid = parse(out, option, item, expected);

	while (valid && field_next(&text, ',', &item))
		valid = parse(out, option, item, &ignored);
	buf_text(expected, ", or several with commas");
	buf_free(&ignored);
	return valid;
}

static bool parse_endpoints(struct option_value *out, const struct option *option, struct str text,
			    struct buf *expected)
{
	return parse_list(parse_endpoint, out, option, text, expected);
}

static bool parse_addresses(struct option_value *out, const struct option *option, struct str text,
			    struct buf *expected)
{
	return parse_list(parse_address, out, option, text, expected);
}

static bool parse_url(UNUSED struct option_value *out, UNUSED const struct option *option,
		      struct str text, struct buf *expected)
{
	buf_text(expected, "a URL that starts with http:// or https://");
	return field_is_safe(text) &&
	       (str_starts_nocase(text, "http://") || str_starts_nocase(text, "https://"));
}

static bool parse_resolve(UNUSED struct option_value *out, UNUSED const struct option *option,
			  struct str text, struct buf *expected)
{
	struct str entry;

	buf_text(expected, "HOST:PORT:ADDR, such as bsf.example.org:80:192.0.2.1");
	if (!text.len)
		return false;
	while (field_next(&text, ' ', &entry)) {
		if (!addr_is_resolve_entry(entry))
			return false;
	}
	return true;
}

static bool parse_faults(struct option_value *out, UNUSED const struct option *option,
			 struct str text, struct buf *expected)
{
	fault_set faults;
	bool valid = faults_parse(&faults, text, expected);

	out->number = faults;
	return valid;
}

static bool parse_pairs(struct option_value *out, const struct option *option, struct str text,
			struct buf *expected)
{
	return policy_parse_pairs(&out->pairs, text, option->type == TYPE_ALGORITHMS, expected);
}

void option_value_fold(const struct option *option, struct buf *text)
{
	if (option->choices || option->type == TYPE_FAULTS || option->type == TYPE_PAIRS ||
	    option->type == TYPE_ALGORITHMS)
		input_fold(text->p, text->len);
}

bool option_value_parse(struct option_value *out, const struct option *option, struct str text,
			struct buf *expected)
{
	static parse_fn *const parsers[TYPE_COUNT] = {
		[TYPE_SWITCH] = parse_switch,
		[TYPE_TEXT] = parse_text,
		[TYPE_HEADER] = parse_text,
		[TYPE_PATH] = parse_text,
		[TYPE_HEX] = parse_hex,
		[TYPE_DIGITS] = parse_digits,
		[TYPE_NUMBER] = parse_number,
		[TYPE_SECONDS] = parse_seconds,
		[TYPE_CHOICE] = parse_choice,
		[TYPE_CHOICES] = parse_choices,
		[TYPE_ENDPOINT] = parse_endpoint,
		[TYPE_ADDRESS] = parse_address,
		[TYPE_ENDPOINTS] = parse_endpoints,
		[TYPE_ADDRESSES] = parse_addresses,
		[TYPE_URL] = parse_url,
		[TYPE_RESOLVE] = parse_resolve,
		[TYPE_RATE] = parse_rate,
		[TYPE_MS] = parse_ms,
		[TYPE_SHARE] = parse_share,
		[TYPE_LABEL] = parse_label,
		[TYPE_DECIMAL] = parse_decimal,
		[TYPE_FAULTS] = parse_faults,
		[TYPE_PAIRS] = parse_pairs,
		[TYPE_ALGORITHMS] = parse_pairs,
	};

	*out = (struct option_value){ 0 };
	return parsers[option->type](out, option, text, expected);
}
