#include "gba/http_options.h"

#include <errno.h>
#include <net/if.h>
#include <stdio.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/addr.h"

bool http_list_add(struct curl_slist **list, const char *text)
{
	struct curl_slist *longer = curl_slist_append(*list, text);

	if (longer)
		*list = longer;
	return longer != NULL;
}

static imsue_status apply_cacert(CURL *easy, const char *path, imsue_error *err)
{
	static const char hint[] = "it expects a file of PEM certificates";
	struct stat file;

	if (access(path, R_OK) != 0 || stat(path, &file) != 0)
		return error_set(err, IMSUE_E_CONFIG, hint, "--cacert: cannot read %s: %s", path,
				 strerror(errno));
	/* libcurl reads it for each connection, and a pipe would hold it beyond any deadline. */
	if (!S_ISREG(file.st_mode))
		return error_set(err, IMSUE_E_CONFIG, hint, "--cacert: %s is not a regular file",
				 path);
	if (curl_easy_setopt(easy, CURLOPT_CAINFO, path) != CURLE_OK)
		return error_nomem(err);
	curl_easy_setopt(easy, CURLOPT_CAPATH, NULL); /* trust that file alone */
	return IMSUE_OK;
}

static bool is_bare_address(struct str text)
{
	struct imsue_addr addr;

	return addr_parse(&addr, text, 0) && addr.port == 0;
}

static imsue_status apply_interface(CURL *easy, const char *name, imsue_error *err)
{
	bool is_device = if_nametoindex(name) != 0;
	char value[ADDR_TEXT_SIZE + sizeof("host!")];

	if (!is_device && !is_bare_address(str_from(name)))
		return error_set(err, IMSUE_E_CONFIG, "`ip link` lists the devices",
				 "--interface: this host has no device \"%s\"", name);
	/* Without a prefix, libcurl may look the text up in DNS. */
	snprintf(value, sizeof(value), "%s!%s", is_device ? "if" : "host", name);
	if (curl_easy_setopt(easy, CURLOPT_INTERFACE, value) != CURLE_OK)
		return error_nomem(err);
	return IMSUE_OK;
}

static int forgo_lingering(UNUSED void *ctx, curl_socket_t fd, UNUSED curlsocktype purpose)
{
	const struct linger none = { .l_onoff = 1, .l_linger = 0 };

	setsockopt(fd, SOL_SOCKET, SO_LINGER, &none, sizeof(none));
	return CURL_SOCKOPT_OK;
}

imsue_status http_options_apply(CURL *easy, const struct imsue_http_config *config,
				imsue_error *err)
{
	imsue_status st = IMSUE_OK;

	if (config->reset_on_close)
		curl_easy_setopt(easy, CURLOPT_SOCKOPTFUNCTION, forgo_lingering);
	if (config->cacert)
		st = apply_cacert(easy, config->cacert, err);
	if (st == IMSUE_OK && config->interface)
		st = apply_interface(easy, config->interface, err);
	return st;
}
