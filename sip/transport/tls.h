/* The client's end of TLS, between two buffers: it does no I/O. */
#ifndef SIP_TRANSPORT_TLS_H
#define SIP_TRANSPORT_TLS_H

#include "common/buf.h"
#include "common/error.h"

struct tls_trust;
struct tls;

/* The authorities in a PEM file, or the system's for NULL. */
imsue_status tls_trust_new(struct tls_trust **out, const char *ca_file, imsue_error *err);
void tls_trust_free(struct tls_trust *trust);

/* The certificate must be for `host`, a name or an IP address. NULL without memory. */
struct tls *tls_new(struct tls_trust *trust, const char *host);
/* Accepts NULL. */
void tls_free(struct tls *tls);

/* Queues text until the handshake is over, and says how much is waiting. */
bool tls_write(struct tls *tls, struct str text);
size_t tls_waiting(const struct tls *tls);

/*
 * Takes bytes from the wire, and adds to the text received and to the bytes to send. Returns 0, or
 * an errno value that ends the connection: ECONNRESET for an orderly end, EKEYREJECTED for an
 * untrusted certificate, EKEYEXPIRED, ENOKEY for one of another host, and else EPROTO.
 */
int tls_run(struct tls *tls, struct str from_wire, struct buf *text, struct buf *to_wire);

/* OpenSSL's words for that failure; NULL if it has none. */
const char *tls_failure(const struct tls *tls);

#endif
