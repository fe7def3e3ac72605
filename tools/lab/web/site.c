#include "tools/lab/web/site.h"

#include <ctype.h>

#define DEFAULT_KEY_LIFETIME_S 3600

void site_init(struct site *site, const struct web_config *config)
{
	*site = (struct site){
		.bsf.hss = config->hss,
		.bsf.key_lifetime =
			config->key_lifetime_s ? config->key_lifetime_s : DEFAULT_KEY_LIFETIME_S,
		.bsf.gba_u = config->gba_u,
		.bsf.faults = config->faults,
		.naf.bsf = &site->bsf,
		.naf.password = config->password,
		.naf.password_owner = config->password_owner,
		.naf.faults = config->faults,
		.xdms.hss = config->hss,
		.xdms.faults = config->faults,
	};
}

/* The host becomes part of realms, B-TIDs and keys. */
static bool is_host(struct str host)
{
	for (size_t i = 0; i < host.len; i++) {
		char c = host.p[i];

		if (!c || !isascii(c) || !(isalnum(c) || strchr("-._:", c)))
			return false;
	}
	return host.len > 0 && host.len <= GBA_FQDN_MAX;
}

static void serve_xcap(struct site *site, struct str path, const struct web_request *req,
		       struct web_response *res)
{
	struct login login = { 0 };
	const char *impi = naf_authenticate(&site->naf, &login, req, res);

	res->server = "XCAP-Server";
	if (impi) {
		struct xdms_uri uri;

		if (xdms_uri_parse(&uri, path, res) &&
		    naf_authorise(&site->naf, impi, buf_view(&uri.xui), req, res))
			xdms_serve(&site->xdms, impi, &uri, req, res);
		xdms_uri_free(&uri);
		login_confirm(&login, req, res);
	}
	crypto_wipe(&login, sizeof(login));
}

void site_serve(struct site *site, const struct web_request *req, struct web_response *res)
{
	static const char root[] = WEB_XCAP_ROOT "/";
	struct str path = web_path(req->target);

	if (!is_host(req->host))
		web_refuse(res, 400, "the Host header must give a host name or address");
	else if (str_is(path, "/"))
		bsf_serve(&site->bsf, req, res);
	else if (str_is(str_bytes(path.p, MIN(path.len, strlen(root))), root))
		serve_xcap(site, str_skip(path, strlen(root)), req, res);
	else
		web_refuse(res, 404, "the BSF is at /, and the XCAP root is " WEB_XCAP_ROOT);

	if (res->body.failed || res->www_authenticate.failed || res->authentication_info.failed) {
		web_response_free(res);
		web_fail(res);
	}
}

void site_free(struct site *site)
{
	xdms_free(&site->xdms);
	naf_free(&site->naf);
	bsf_free(&site->bsf);
}
