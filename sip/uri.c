#include "sip/uri.h"

#include <osipparser2/osip_uri.h>

#include "common/addr.h"
#include "sip/osip.h"

bool sip_uri_is_plain(struct str uri)
{
	for (size_t i = 0; i < uri.len; i++) {
		unsigned char c = uri.p[i];

		if (c <= ' ' || c == 0x7f || c == '<' || c == '>' || c == '"')
			return false;
	}
	return uri.len > 0 && memchr(uri.p, ':', uri.len);
}

static osip_uri_t *parse_uri(struct str text)
{
	char copy[1024];
	osip_uri_t *uri;

	sip_silence_osip();
	if (!text.len || !str_copy(copy, sizeof(copy), text) || osip_uri_init(&uri) != 0)
		return NULL;
	if (osip_uri_parse(uri, copy) == 0)
		return uri;
	osip_uri_free(uri);
	return NULL;
}

/* An IPv6 address has many spellings. */
static bool same_host(const char *a, const char *b)
{
	struct imsue_addr x, y;

	return str_equal_nocase(str_from(a), str_from(b)) ||
	       (a && b && addr_parse(&x, str_from(a), 0) && addr_parse(&y, str_from(b), 0) &&
		addr_same_host(&x, &y));
}

/* libosip2 keeps whatever follows a scheme other than sip and sips, such as tel, in `string`. */
static bool same_uri(const osip_uri_t *a, const osip_uri_t *b)
{
	return str_equal_nocase(str_from(a->scheme), str_from(b->scheme)) &&
	       str_equal(str_from(a->username), str_from(b->username)) &&
	       same_host(a->host, b->host) && str_equal(str_from(a->port), str_from(b->port)) &&
	       str_equal_nocase(str_from(a->string), str_from(b->string));
}

bool sip_uri_equal(struct str a, struct str b)
{
	if (str_equal(a, b))
		return a.len > 0;

	osip_uri_t *x = parse_uri(a), *y = parse_uri(b);
	bool equal = x && y && same_uri(x, y);

	osip_uri_free(x);
	osip_uri_free(y);
	return equal;
}

/* The usual contact ends with its address, and needs no parser. */
static bool ends_with_addr(struct str uri, struct imsue_addr *out)
{
	struct str user = str_cut(&uri, '@');

	return str_starts_nocase(user, "sip:") && addr_parse(out, uri, 0);
}

bool sip_uri_addr(struct str uri, struct imsue_addr *out)
{
	if (ends_with_addr(uri, out))
		return true;

	osip_uri_t *parsed = parse_uri(uri);
	uint64_t port = 0;
	bool ok = parsed && parsed->host &&
		  (!parsed->port || str_to_number(str_from(parsed->port), UINT16_MAX, &port)) &&
		  addr_parse(out, str_from(parsed->host), port);

	osip_uri_free(parsed);
	return ok;
}
