#include "common/xml.h"

#include <libxml/SAX2.h>
#include <libxml/parser.h>
#include <pthread.h>
#include <stdio.h>

#if LIBXML_VERSION >= 21200
typedef const xmlError reported_error;
#else
typedef xmlError reported_error;
#endif

#define TOO_WIDE "an element has too many attributes or namespaces"

/* The first reason to refuse a document; later ones follow from it. */
struct fault {
	bool found, out_of_memory;
	int line;
	char cause[200];
};

struct reading {
	struct fault fault;
	int depth;
	int namespaces[XML_DEPTH_MAX + 1]; /* in scope at each depth */
};

static void note_fault(struct fault *fault, int line, struct str cause)
{
	if (fault->found)
		return;
	fault->found = true;
	fault->line = line;
	snprintf(fault->cause, sizeof(fault->cause), "%.*s", STR_ARG(cause));
}

static void on_error(void *fault, reported_error *error)
{
	struct str message = str_from(error->message);

	/* libxml2 may carry on, and leave a part of the document out. */
	if (error->code == XML_ERR_NO_MEMORY)
		((struct fault *)fault)->out_of_memory = true;
	if (error->level == XML_ERR_FATAL)
		note_fault(fault, MAX(error->line, 1), str_cut(&message, '\n'));
}

static void refuse(xmlParserCtxt *parser, const char *cause)
{
	struct reading *reading = parser->_private;

	note_fault(&reading->fault, xmlSAX2GetLineNumber(parser), str_from(cause));
	xmlStopParser(parser);
}

/*
 * libxml2 lets a colon in a prefix and a "<" in a name pass, but what it then writes does not read
 * back. Prefixes and names alternate.
 */
static bool has_bad_namespace(const xmlChar **namespaces, int count)
{
	for (int i = 0; i < count; i++) {
		if (xmlStrchr(namespaces[2 * i], ':') || xmlStrchr(namespaces[2 * i + 1], '<'))
			return true;
	}
	return false;
}

static void on_doctype(void *parser, UNUSED const xmlChar *name, UNUSED const xmlChar *public_id,
		       UNUSED const xmlChar *system_id)
{
	refuse(parser, "a DOCTYPE is not allowed");
}

static void on_element(void *ctx, const xmlChar *name, const xmlChar *prefix, const xmlChar *uri,
		       int namespace_count, const xmlChar **namespaces, int attribute_count,
		       int defaulted_count, const xmlChar **attributes)
{
	xmlParserCtxt *parser = ctx;
	struct reading *reading = parser->_private;
	int in_scope = reading->namespaces[reading->depth] + namespace_count;

	if (reading->depth == XML_DEPTH_MAX) {
		refuse(parser, "elements are nested too deeply");
	} else if (attribute_count + in_scope > XML_ATTRIBUTES_MAX) {
		refuse(parser, TOO_WIDE);
	} else if (has_bad_namespace(namespaces, namespace_count)) {
		refuse(parser, "a namespace declaration is malformed");
	} else {
		reading->namespaces[++reading->depth] = in_scope;
		xmlSAX2StartElementNs(parser, name, prefix, uri, namespace_count, namespaces,
				      attribute_count, defaulted_count, attributes);
	}
}

static void on_element_end(void *ctx, const xmlChar *name, const xmlChar *prefix,
			   const xmlChar *uri)
{
	xmlParserCtxt *parser = ctx;
	struct reading *reading = parser->_private;

	reading->depth -= reading->depth > 0;
	xmlSAX2EndElementNs(parser, name, prefix, uri);
}

struct source {
	xmlParserCtxt *parser;
	struct str rest;
};

/*
 * Before 2.12, libxml2 compares each attribute of a tag with every other before on_element() hears
 * of it, which for a long tag takes minutes. So the text ends early once the parser's own tables
 * outgrow the limit. They have five entries for an attribute, two for a namespace, and double.
 */
static bool is_too_wide(UNUSED const xmlParserCtxt *parser)
{
#if LIBXML_VERSION < 21200
	return parser->maxatts > 4 * 5 * XML_ATTRIBUTES_MAX ||
	       parser->nsNr > 2 * XML_ATTRIBUTES_MAX;
#else
	return false;
#endif
}

static int feed(void *ctx, char *out, int size)
{
	struct source *source = ctx;
	struct reading *reading = source->parser->_private;
	size_t len = MIN(source->rest.len, (size_t)size);

	if (is_too_wide(source->parser)) {
		note_fault(&reading->fault, xmlSAX2GetLineNumber(source->parser),
			   str_from(TOO_WIDE));
		return 0;
	}
	memcpy(out, source->rest.p, len);
	source->rest = str_skip(source->rest, len);
	return (int)len;
}

/* Encoding errors bypass a parser's own handler, so the thread's is borrowed for the call. */
static xmlDoc *read_silently(xmlParserCtxt *parser, struct str text, struct reading *reading)
{
	xmlStructuredErrorFunc handler = xmlStructuredError;
	void *handler_ctx = xmlStructuredErrorContext;
	struct source source = { parser, text };

	parser->_private = reading;
	parser->sax->internalSubset = on_doctype;
	parser->sax->startElementNs = on_element;
	parser->sax->endElementNs = on_element_end;
	xmlSetStructuredErrorFunc(&reading->fault, on_error);

	xmlDoc *doc = xmlCtxtReadIO(parser, feed, NULL, &source, NULL, NULL, XML_PARSE_NONET);

	xmlSetStructuredErrorFunc(handler_ctx, handler);
	return doc;
}

imsue_status xml_parse(xmlDoc **out, struct str text, const char *what, imsue_error *err)
{
	static pthread_once_t once = PTHREAD_ONCE_INIT;
	struct reading reading = { 0 };
	const struct fault *fault = &reading.fault;

	*out = NULL;
	if (text.len == 0)
		return error_set(err, IMSUE_E_PROTOCOL, NULL, "%s is empty", what);
	if (text.len > XML_SIZE_MAX)
		return error_set(err, IMSUE_E_PROTOCOL, NULL,
				 "%s is too large: %zu bytes, limit %d", what, text.len,
				 XML_SIZE_MAX);
	pthread_once(&once, xmlInitParser);

	xmlParserCtxt *parser = xmlNewParserCtxt();

	if (!parser)
		return error_nomem(err);

	xmlDoc *doc = read_silently(parser, text, &reading);

	xmlFreeParserCtxt(parser);
	if (fault->out_of_memory) {
		xmlFreeDoc(doc);
		return error_nomem(err);
	}
	if (fault->found) {
		xmlFreeDoc(doc);
		return error_set(err, IMSUE_E_PROTOCOL, NULL, "%s is not valid XML: line %d: %s",
				 what, fault->line, fault->cause);
	}
	if (!doc)
		return error_set(err, IMSUE_E_PROTOCOL, NULL, "%s is not valid XML", what);
	*out = doc;
	return IMSUE_OK;
}

bool xml_is(const xmlNode *node, const char *ns, const char *name)
{
	return node && node->type == XML_ELEMENT_NODE &&
	       xmlStrEqual(node->name, (const xmlChar *)name) &&
	       xmlStrEqual(node->ns ? node->ns->href : NULL, (const xmlChar *)ns);
}

static xmlNode *first_from(xmlNode *node, const char *ns, const char *name)
{
	while (node && !xml_is(node, ns, name))
		node = node->next;
	return node;
}

xmlNode *xml_child(const xmlNode *parent, const char *ns, const char *name)
{
	return parent ? first_from(parent->children, ns, name) : NULL;
}

xmlNode *xml_next(const xmlNode *node, const char *ns, const char *name)
{
	return node ? first_from(node->next, ns, name) : NULL;
}

struct str xml_attribute(const xmlNode *node, const char *name)
{
	const xmlAttr *attribute = node ? xmlHasNsProp(node, (const xmlChar *)name, NULL) : NULL;

	if (!attribute)
		return (struct str){ 0 };

	/* With no entities to refer to, the value is one text node at most. */
	const xmlNode *value = attribute->children;

	return str_from(value && value->content ? (const char *)value->content : "");
}

char *xml_text(const xmlNode *node)
{
	xmlChar *content = node ? xmlNodeGetContent(node) : NULL;

	if (!content)
		return NULL;

	char *text = str_dup(str_trim(str_from((const char *)content)));

	xmlFree(content);
	return text;
}
