#include "tools/report/pcap_keys.h"

#include <arpa/inet.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <unistd.h>

#include "common/addr.h"

/* From the names of TS 33.203 annex H. Wireshark cannot read aes-gmac (RFC 4543). */
static const struct {
	const char *ours, *theirs;
} algorithms[] = {
	{ "null", "NULL" },
	{ "hmac-sha-1-96", "HMAC-SHA-1-96 [RFC2404]" },
	{ "hmac-md5-96", "HMAC-MD5-96 [RFC2403]" },
	{ "aes-cbc", "AES-CBC [RFC3602]" },
	{ "des-ede3-cbc", "TripleDES-CBC [RFC2451]" },
	{ "aes-gcm", "AES-GCM with 16 octet ICV [RFC4106]" },
	/* From the names of --ike. */
	{ "aes128", "AES-CBC-128 [RFC3602]" },
	{ "aes192", "AES-CBC-192 [RFC3602]" },
	{ "aes256", "AES-CBC-256 [RFC3602]" },
	{ "3des", "3DES [RFC2451]" },
	{ "md5", "HMAC_MD5_96 [RFC2403]" },
	{ "sha1", "HMAC_SHA1_96 [RFC2404]" },
	{ "sha256", "HMAC_SHA2_256_128 [RFC4868]" },
	{ "sha384", "HMAC_SHA2_384_192 [RFC4868]" },
	{ "sha512", "HMAC_SHA2_512_256 [RFC4868]" },
};

static const char *wireshark_name(const char *algorithm)
{
	for (size_t i = 0; i < COUNT_OF(algorithms); i++)
		if (strcmp(algorithms[i].ours, algorithm) == 0)
			return algorithms[i].theirs;
	return NULL;
}

/* A new file, since others may hold an old one open, or have left a link in its place. */
void pcap_keys_create(struct pcap_file *file, const char *path)
{
	*file = (struct pcap_file){ .fd = -1 };
	if (unlink(path) == 0 || errno == ENOENT)
		file->fd = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
	if (file->fd < 0)
		file->error = errno;
}

static void put_host(struct buf *b, const struct imsue_addr *addr)
{
	char text[INET6_ADDRSTRLEN];

	buf_printf(b, ",\"%s\"", inet_ntop(addr_family(addr), addr->ip, text, sizeof(text)));
}

static void put_key(struct buf *b, const char *algorithm, const uint8_t *key, size_t len)
{
	buf_printf(b, ",\"%s\",\"%s", wireshark_name(algorithm), len > 0 ? "0x" : "");
	buf_hex(b, key, len);
	buf_text(b, "\"");
}

static void put_row(struct buf *b, const struct imsue_sa_event *sa, bool outbound, uint32_t spi)
{
	buf_printf(b, "\"IPv%u\"", sa->local.version);
	put_host(b, outbound ? &sa->local : &sa->remote);
	put_host(b, outbound ? &sa->remote : &sa->local);
	buf_printf(b, ",\"0x%08" PRIx32 "\"", spi);
	put_key(b, sa->ealg, sa->enc_key, sa->enc_key_len);
	put_key(b, sa->alg, sa->auth_key, sa->auth_key_len);
	buf_text(b, "\n");
}

void pcap_keys_add(struct pcap_file *file, const struct imsue_sa_event *sa)
{
	char storage[2048];
	struct buf b = BUF_OVER(storage);

	buf_printf(&b, "# SA set %u: %s, %s\n", sa->number, sa->alg, sa->ealg);
	if (wireshark_name(sa->alg) && wireshark_name(sa->ealg)) {
		put_row(&b, sa, true, sa->theirs.spi_s);
		put_row(&b, sa, true, sa->theirs.spi_c);
		put_row(&b, sa, false, sa->ours.spi_s);
		put_row(&b, sa, false, sa->ours.spi_c);
	} else {
		buf_text(&b, "# Wireshark does not know this suite.\n");
	}
	pcap_file_append(file, &b);
	buf_wipe(&b);
}

static void put_pair(struct buf *b, const uint8_t *const keys[2], size_t len, const char *algorithm)
{
	for (size_t i = 0; i < 2; i++) {
		buf_text(b, ",");
		buf_hex(b, keys[i], len);
	}
	buf_printf(b, ",\"%s\"", wireshark_name(algorithm));
}

void pcap_keys_add_ike(struct pcap_file *file, const struct imsue_ike_keys_event *keys)
{
	char storage[1024];
	struct buf b = BUF_OVER(storage);

	buf_printf(&b, "%016" PRIx64 ",%016" PRIx64, keys->spis[0], keys->spis[1]);
	put_pair(&b, keys->enc_keys, keys->enc_key_len, keys->cipher);
	put_pair(&b, keys->auth_keys, keys->auth_key_len, keys->integrity);
	buf_text(&b, "\n");
	pcap_file_append(file, &b);
	buf_wipe(&b);
}
