#include "sms/address.h"

#include "common/utf8.h"
#include "sms/alphabet.h"

#define TYPE_UNKNOWN 0x81
#define TYPE_INTERNATIONAL 0x91
#define TYPE_ALPHANUMERIC 0xd0
#define TYPE_OF_NUMBER 0x70
#define FILLER 0xf
#define NAME_SEPTETS_MAX (SMS_DIGITS_MAX * 4 / 7)

static const char bcd_digits[] = "0123456789*#abc";

static bool is_type(uint8_t type, uint8_t wanted)
{
	return (type & TYPE_OF_NUMBER) == (wanted & TYPE_OF_NUMBER);
}

static void read_digits(char *out, uint8_t type, const uint8_t *bcd, size_t count)
{
	if (count && is_type(type, TYPE_INTERNATIONAL))
		*out++ = '+';
	for (size_t i = 0; i < count; i++) {
		unsigned digit = i % 2 ? bcd[i / 2] >> 4 : bcd[i / 2] & 0xf;

		if (digit != FILLER)
			*out++ = bcd_digits[digit];
	}
	*out = '\0';
}

static void read_name(char *out, const uint8_t *packed, size_t count)
{
	uint8_t septets[NAME_SEPTETS_MAX];
	char storage[2 * SMS_ADDRESS_SIZE];
	struct buf name = BUF_OVER(storage);

	for (size_t i = 0; i < count; i++)
		septets[i] = sms_septet_get(packed, i);
	sms_decode(SMS_GSM7, str_bytes(septets, count), &name);
	str_copy(out, SMS_ADDRESS_SIZE, buf_view(&name));
	buf_free(&name);
}

void sms_read_rp_address(struct octets *in, char out[SMS_ADDRESS_SIZE])
{
	struct str value = octets_take_lv(in);

	out[0] = '\0';
	if (value.len > 1 + SMS_DIGITS_MAX / 2)
		in->failed = true;
	else if (value.len)
		read_digits(out, value.p[0], (const uint8_t *)value.p + 1, 2 * (value.len - 1));
}

void sms_read_tp_address(struct octets *in, char out[SMS_ADDRESS_SIZE])
{
	size_t digits = octets_next(in);
	uint8_t type = octets_next(in);
	const uint8_t *value = (const uint8_t *)octets_take(in, (digits + 1) / 2).p;

	out[0] = '\0';
	if (!value || digits > SMS_DIGITS_MAX)
		in->failed = true;
	else if (is_type(type, TYPE_ALPHANUMERIC))
		read_name(out, value, digits * 4 / 7);
	else
		read_digits(out, type, value, digits);
}

static struct str digits_of(const char *number)
{
	return str_from(number + (number[0] == '+'));
}

static unsigned bcd_at(struct str digits, size_t index)
{
	const char *found = index < digits.len ? strchr(bcd_digits, digits.p[index]) : NULL;

	return found ? found - bcd_digits : FILLER;
}

static void put_number(struct buf *b, const char *number)
{
	struct str digits = digits_of(number);

	octet_put(b, number[0] == '+' ? TYPE_INTERNATIONAL : TYPE_UNKNOWN);
	for (size_t i = 0; i < digits.len; i += 2)
		octet_put(b, bcd_at(digits, i) | bcd_at(digits, i + 1) << 4);
}

static void put_name(struct buf *b, struct str name)
{
	uint8_t packed[SMS_DIGITS_MAX / 2] = { 0 }, units[SMS_CHARACTER_MAX];
	size_t count = 0, len;
	uint32_t code;

	for (; name.len && (len = utf8_decode(name, &code)); name = str_skip(name, len)) {
		size_t septets = sms_encode_character(SMS_GSM7, code, units);

		if (count + septets > NAME_SEPTETS_MAX)
			break;
		for (size_t i = 0; i < septets; i++)
			sms_septet_set(packed, count++, units[i]);
	}
	octet_put(b, (count * 7 + 3) / 4);
	octet_put(b, TYPE_ALPHANUMERIC);
	buf_add(b, packed, sms_octets_for(count));
}

void sms_put_rp_address(struct buf *b, const char *number)
{
	octet_put(b, number[0] ? 1 + (digits_of(number).len + 1) / 2 : 0);
	if (number[0])
		put_number(b, number);
}

void sms_put_tp_address(struct buf *b, const char *address)
{
	struct str digits = digits_of(address);

	if (strspn(digits.p, "0123456789*#") != digits.len || digits.len > SMS_DIGITS_MAX) {
		put_name(b, str_from(address));
		return;
	}
	octet_put(b, digits.len);
	put_number(b, address);
}
