/* A user's supplementary services: the simservs document (TS 24.623) over XCAP (RFC 4825). */
#ifndef IMSUE_XCAP_H
#define IMSUE_XCAP_H

#include <imsue/gba.h>

/* One thread at a time may use it, together with its GBA handle. Its calls block. */
typedef struct imsue_xcap imsue_xcap;

/* Zero or NULL gives each field's default. Strings and http are copied. */
struct imsue_xcap_config {
	size_t size;	/* sizeof this struct, so that it can grow */
	imsue_gba *gba; /* borrowed; must outlive the client. It bootstraps when the server asks */
	const struct imsue_listener *listener;
	const struct imsue_http_config *http;
	const char *root;  /* an http or https URL; default: derived (TS 23.003 13.9) */
	const char *xui;   /* whose document; default: the card's first IMPU */
	bool rspauth_warn; /* as in imsue_gba_config, whose setting counts too */

	/*
	 * For plain Digest, which is preferred where the server offers GBA too. A Ks_NAF in base64,
	 * with its B-TID as the user, also answers a bootstrapping realm. With a password, root and
	 * xui, gba may be NULL.
	 */
	const char *user; /* default: the XUI */
	const char *password;

	const char *auid;     /* default: simservs.ngn.etsi.org */
	const char *document; /* its name; default: simservs.xml */
	/* Whose document to use if xui has none and this one has (GSMA IR.92 2.2.2). */
	const char *fallback_xui;
};

/* Owned by the client. */
struct imsue_xcap_response {
	unsigned status;
	const char *etag;	  /* as sent, with its quotes; NULL for none */
	const char *content_type; /* NULL for none */
	const char *body;	  /* terminated; empty for none */
	size_t body_len;
};

/* Sends nothing. Fails with IMSUE_E_CONFIG, _HOST or _NOMEM, leaving *out NULL. */
IMSUE_API imsue_status imsue_xcap_new(imsue_xcap **out, const struct imsue_xcap_config *config,
				      imsue_error *err);

/* Accepts NULL. */
IMSUE_API void imsue_xcap_free(imsue_xcap *xcap);

/*
 * A selector names an element or an attribute, as in simservs/communication-waiting/@active;
 * NULL or "" is the whole document. Give it unescaped. The prefixes cp, ocp and ss are known;
 * bind others with a final ?xmlns(p=URI). if_match is an ETag, or NULL for no condition.
 *
 * Any status but 2xx is IMSUE_E_REFUSED. The calls also fail with IMSUE_E_CONFIG, _REALM, and all
 * that imsue_gba_bootstrap() fails with.
 */
IMSUE_API imsue_status imsue_xcap_get(imsue_xcap *xcap, const char *selector, imsue_error *err);

/* The media type follows from the selector. An attribute's value gets quotes if it has none. */
IMSUE_API imsue_status imsue_xcap_put(imsue_xcap *xcap, const char *selector, const char *body,
				      size_t body_len, const char *if_match, imsue_error *err);

IMSUE_API imsue_status imsue_xcap_delete(imsue_xcap *xcap, const char *selector,
					 const char *if_match, imsue_error *err);

/*
 * The server's last answer in the last call, also if that was a refusal; NULL if there was none,
 * or it was not authentic. Valid until the next call returns, which may be given its strings.
 */
IMSUE_API const struct imsue_xcap_response *imsue_xcap_response(const imsue_xcap *xcap);

/* The XUI in use, which a GET of the document may turn into the fallback. Owned by the client. */
IMSUE_API const char *imsue_xcap_xui(const imsue_xcap *xcap);

struct imsue_service_info {
	const char *name;  /* such as "oip" */
	const char *title; /* what it does, in a few words */
	bool has_target, has_timer;
};

/* The services that the calls below know, from index 0 until NULL. Static. */
IMSUE_API const struct imsue_service_info *imsue_xcap_service_info(size_t index);

#define IMSUE_TARGET_SIZE 512
#define IMSUE_NO_REPLY_MIN_S 5 /* TS 24.604 4.9.2 */
#define IMSUE_NO_REPLY_MAX_S 180

/* The caller zeroes it and sets size; the library fills the rest. */
struct imsue_service {
	size_t size;
	bool active;
	bool present; /* the document has the service; one that it lacks is inactive */
	/* A target and a timer stay stored while their service is off. */
	char target[IMSUE_TARGET_SIZE]; /* empty for none */
	unsigned no_reply_timer_s;	/* 0 for none */
	const char *media;		/* "audio" or "video" if on for those calls alone; static */
	/* Why it may be at work although it is not active; NULL if that is certain. Static. */
	const char *doubt;
};

/*
 * Fails as imsue_xcap_get() does, with IMSUE_E_CONFIG for an unknown name, or with
 * IMSUE_E_PROTOCOL for a broken document.
 */
IMSUE_API imsue_status imsue_xcap_service_get(imsue_xcap *xcap, const char *name,
					      struct imsue_service *service, imsue_error *err);

/*
 * Switches this service and nothing else, creating its element or the document if need be. If
 * somebody else changes the document meanwhile, it reads again and repeats the change. Fails as
 * imsue_xcap_service_get() does, and with IMSUE_E_PROTOCOL if a doubt remains that it is off.
 */
IMSUE_API imsue_status imsue_xcap_service_set(imsue_xcap *xcap, const char *name, bool active,
					      imsue_error *err);

/* service is valid during the call, which must not use the client. */
typedef void imsue_service_fn(void *ctx, const struct imsue_service_info *info,
			      const struct imsue_service *service);

/* Reads the document once, and calls each for every service. Fails as _service_get() does. */
IMSUE_API imsue_status imsue_xcap_service_list(imsue_xcap *xcap, imsue_service_fn *each, void *ctx,
					       imsue_error *err);

/* How much a change sends. It is always one PUT, so that it cannot be left half made. */
enum imsue_write {
	IMSUE_WRITE_AUTO,    /* one rule; if that is refused the element, and then the document */
	IMSUE_WRITE_FINE,    /* one attribute or one rule; the element, if more must change */
	IMSUE_WRITE_ELEMENT, /* the service's element, such as communication-diversion */
	IMSUE_WRITE_DOCUMENT,
};

/* Zero or NULL gives each field's default. */
struct imsue_service_change {
	size_t size;
	bool active;
	const char *target;	   /* a URI or +NUMBER; NULL keeps the stored one */
	unsigned no_reply_timer_s; /* 0 keeps the stored one */
	enum imsue_write write;
};

/*
 * imsue_xcap_service_set() with more to say. outcome, which may be NULL, gets the service as it was
 * written. IMSUE_E_CONFIG means a value that the service does not take, or forwarding that has no
 * target; nothing is written then.
 */
IMSUE_API imsue_status imsue_xcap_service_change(imsue_xcap *xcap, const char *name,
						 const struct imsue_service_change *change,
						 struct imsue_service *outcome, imsue_error *err);

#endif
