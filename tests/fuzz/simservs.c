/* An XCAP server's body: as a simservs document to read and to change, and as an xcap-error. */
#include "xcap/simservs.h"

#include "tests/fuzz/fuzz.h"
#include "xcap/refusal.h"
#include "xcap/tree.h"

#define SERVICES_MAX 32
#define TARGET "sip:a&b@example.org;x=<1>"

struct reading {
	imsue_status status;
	struct imsue_service state;
};

static void read_all(const xmlDoc *doc, struct reading out[SERVICES_MAX])
{
	for (size_t i = 0; catalog_at(i); i++) {
		REQUIRE(i < SERVICES_MAX);
		out[i].status = simservs_read(doc, catalog_at(i), &out[i].state, NULL);
		REQUIRE(out[i].status == IMSUE_OK || out[i].status == IMSUE_E_PROTOCOL);
		REQUIRE(!out[i].state.active || !out[i].state.doubt);
		simservs_warn(doc, catalog_at(i), NULL);
	}
}

static struct imsue_service_change change_for(const struct service *service, size_t variant)
{
	return (struct imsue_service_change){
		.active = variant & 1,
		.target = service->info.has_target && variant & 2 ? TARGET : NULL,
		.no_reply_timer_s = service->info.has_timer && variant & 4 ? 25 : 0,
		.write = (enum imsue_write)(variant >> 3 & 3),
	};
}

static void check_body(const struct simservs_put *put)
{
	struct str body = buf_view(&put->body);
	xmlDoc *doc;

	if (put->selector.len && strstr(put->selector.p, "/@active")) {
		REQUIRE(str_is(body, "true") || str_is(body, "false"));
		return;
	}
	REQUIRE(xml_parse(&doc, body, "the PUT", NULL) == IMSUE_OK);
	xmlFreeDoc(doc);
}

/* What a later GET would show. */
static void read_back(xmlDoc *doc, struct reading out[SERVICES_MAX])
{
	struct buf text = { 0 };
	xmlDoc *stored;

	REQUIRE(tree_put_document(&text, doc));
	REQUIRE(simservs_parse(&stored, buf_view(&text), NULL) == IMSUE_OK);
	read_all(stored, out);
	xmlFreeDoc(stored);
	buf_free(&text);
}

static void check_changed(const struct imsue_service_change *change, const struct reading *before,
			  const struct reading *after)
{
	if (after->status != IMSUE_OK) { /* a target that is too long stays */
		REQUIRE(!change->target);
		return;
	}
	REQUIRE(after->state.active == change->active);
	if (change->target)
		REQUIRE(strcmp(after->state.target, change->target) == 0);
	else if (before->status == IMSUE_OK && before->state.target[0])
		REQUIRE(after->state.target[0]);
	if (change->no_reply_timer_s)
		REQUIRE(after->state.no_reply_timer_s == change->no_reply_timer_s);
}

static void try_change(struct str text, size_t index, size_t variant, const struct reading *before)
{
	const struct service *service = catalog_at(index);
	const struct imsue_service_change change = change_for(service, variant);
	struct reading after[SERVICES_MAX] = { 0 };
	struct simservs_put put = { 0 };
	xmlDoc *doc;
	imsue_status st;

	REQUIRE(simservs_parse(&doc, text, NULL) == IMSUE_OK);
	st = simservs_change(doc, service, &change, &put, NULL);
	if (st == IMSUE_OK) {
		check_body(&put);
		read_back(doc, after);
		check_changed(&change, &before[index], &after[index]);
		for (size_t i = 0; catalog_at(i); i++)
			REQUIRE(i == index || after[i].state.active == before[i].state.active);
	} else { /* only for want of a usable target */
		REQUIRE(st != IMSUE_E_NOMEM && service->info.has_target && !change.target);
	}
	buf_free(&put.selector);
	buf_free(&put.body);
	xmlFreeDoc(doc);
}

static void try_as_refusal(struct str body)
{
	struct http_response response = { .status = 409, .summary = "409 Conflict" };
	imsue_error err;

	buf_str(&response.body, body);
	REQUIRE(xcap_refusal(&response, "PUT", "the document", &err) == IMSUE_E_REFUSED);
	http_response_clear(&response);
}

/* The input's length chooses among the changes of each service, so that the input is plain XML. */
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct reading before[SERVICES_MAX] = { 0 };
	struct str text = str_bytes(data, size);
	xmlDoc *doc;

	if (simservs_parse(&doc, text, NULL) != IMSUE_OK) {
		try_as_refusal(text);
		return 0;
	}
	read_all(doc, before);
	xmlFreeDoc(doc);
	for (size_t i = 0; catalog_at(i); i++)
		try_change(text, i, size + i, before);
	return 0;
}
