#include "ue/binding.h"

#include <stdlib.h>

#include "common/field.h"
#include "common/text_pool.h"
#include "common/xml.h"
#include "ue/state.h"

/* What follows the first `count` items of a list. */
static struct str items_after(struct str list, size_t count)
{
	for (struct str item; count > 0 && field_next(&list, ',', &item);)
		count--;
	return list;
}

bool binding_limit_impus(struct binding *binding)
{
	struct str list = str_from(binding->associated);
	struct str excess = items_after(list, BINDING_IMPUS_MAX);

	if (!binding->associated || !excess.len)
		return false;
	binding->associated[list.len - excess.len - 1] = '\0';
	return true;
}

static void set_gruu(char **gruu, struct str uri)
{
	if (!sip_uri_is_plain(uri))
		return;
	free(*gruu);
	*gruu = str_dup(uri);
}

void binding_set_gruus(struct ue *ue, struct str pub, struct str temp)
{
	set_gruu(&ue->binding.pub_gruu, pub);
	if (!ue->settings->ignore_temp_gruu)
		set_gruu(&ue->binding.temp_gruu, temp);
}

struct str binding_default_impu(const struct ue *ue)
{
	struct str rest = str_from(ue->binding.associated), first;

	if (field_next(&rest, ',', &first) && sip_uri_is_plain(sip_address(first, NULL)))
		return sip_address(first, NULL);
	return str_from(ue_impu(ue));
}

struct str binding_sip_impu(const struct ue *ue)
{
	struct str rest = str_from(ue->binding.associated);

	for (struct str item; field_next(&rest, ',', &item);) {
		struct str uri = sip_address(item, NULL);

		if (sip_uri_is_plain(uri) &&
		    (str_starts_nocase(uri, "sip:") || str_starts_nocase(uri, "sips:")))
			return uri;
	}
	return binding_default_impu(ue);
}

/* Whether a list of addresses, such as a route, has the URI. list may be NULL. */
static bool binding_lists(const char *list, struct str uri)
{
	struct str rest = str_from(list);

	for (struct str item; field_next(&rest, ',', &item);)
		if (sip_uri_equal(sip_address(item, NULL), uri))
			return true;
	return false;
}

static void replace_associated(struct binding *binding, struct buf *list)
{
	if (!list->failed) {
		free(binding->associated);
		binding->associated = list->len ? buf_take(list) : NULL;
	}
	buf_free(list);
}

bool binding_add_impu(struct binding *binding, struct str impu)
{
	struct str known = str_from(binding->associated);
	struct buf list = { 0 };

	if (binding_lists(binding->associated, impu))
		return true;
	if (sip_uri_is_plain(impu) && known.len + impu.len < SIP_MESSAGE_MAX &&
	    !items_after(known, BINDING_IMPUS_MAX - 1).len) {
		buf_printf(&list, "%.*s%s<%.*s>", STR_ARG(known), known.len ? "," : "",
			   STR_ARG(impu));
		replace_associated(binding, &list);
	}
	return false;
}

bool binding_remove_impu(struct binding *binding, struct str impu)
{
	struct str rest = str_from(binding->associated);
	struct buf list = { 0 };

	if (!binding_lists(binding->associated, impu))
		return false;
	for (struct str item; field_next(&rest, ',', &item);) {
		if (sip_uri_equal(sip_address(item, NULL), impu))
			continue;
		buf_text(&list, list.len ? "," : "");
		buf_str(&list, item);
	}
	replace_associated(binding, &list);
	return true;
}

static bool has_text(const xmlNode *parent, const char *name, const char *text)
{
	char *found = xml_text(xml_child(parent, NULL, name));
	bool same = found && strcmp(found, text) == 0;

	free(found);
	return same;
}

static bool asks_for_restoration(const struct ue *ue, const struct sip_msg *response)
{
	struct str sender = sip_address(sip_header(response, "P-Asserted-Identity"), NULL);
	xmlDoc *doc;

	if (response->status != 504 ||
	    !(binding_lists(ue->binding.service_route, sender) ||
	      binding_lists(ue->binding.path, sender)) ||
	    xml_parse(&doc, response->body, "the 504's body", NULL) != IMSUE_OK)
		return false;

	xmlNode *service = xml_child(xmlDocGetRootElement(doc), NULL, "alternative-service");
	bool asks = has_text(service, "type", "restoration") &&
		    has_text(service, "action", "initial-registration");

	xmlFreeDoc(doc);
	return asks;
}

bool binding_restore_if_asked(struct ue *ue, const struct sip_msg *response)
{
	imsue_error err;

	if (!asks_for_restoration(ue, response))
		return false;
	error_fill(&err, IMSUE_E_REFUSED, "--hold registers again",
		   "%.*s got 504: the S-CSCF has lost the registration", STR_ARG(response->method));
	ue_tell_news(ue, &(struct binding_news){ BINDING_ENDED, .error = &err });
	return true;
}

void binding_free(struct binding *binding)
{
	free(binding->associated);
	text_pool_release(binding->service_route);
	text_pool_release(binding->path);
	free(binding->pub_gruu);
	free(binding->temp_gruu);
	*binding = (struct binding){ 0 };
}
