/* Applying the rules. */
#include "common/edit.h"

#include "common/field.h"

static bool is_for(const struct edit *edit, struct str method)
{
	return !edit->method || str_is(method, edit->method);
}

static bool same_subject(const struct edit *a, const struct edit *b)
{
	return str_is_nocase(str_from(a->header), b->header) &&
	       str_is_nocase(str_from(a->param), b->param);
}

bool edit_in_force(const struct edits *edits, const struct edit *edit, struct str method)
{
	if (!is_for(edit, method))
		return false;
	for (size_t i = 0; i < edits->count; i++) {
		const struct edit *other = &edits->at[i];

		if (!is_for(other, method) || !same_subject(other, edit))
			continue;
		if (!other->method != !edit->method) {
			if (other->method)
				return false;
		} else if (other > edit && (!other->value || other->param)) {
			return false;
		}
	}
	return true;
}

/* One message's rules, and where its lines go. */
struct editor {
	struct buf *b;
	const struct edits *edits;
	struct str method;
};

/* Walks the rules in force for a header, from an index of 0: those of its parameters, or not. */
static const struct edit *next_edit(const struct editor *e, struct str header, bool of_params,
				    size_t *index)
{
	while (*index < e->edits->count) {
		const struct edit *edit = &e->edits->at[(*index)++];

		if (str_is_nocase(header, edit->header) && of_params == (edit->param != NULL) &&
		    edit_in_force(e->edits, edit, e->method))
			return edit;
	}
	return NULL;
}

static const struct edit *find_param_edit(const struct editor *e, struct str header,
					  struct str param)
{
	const struct edit *edit;

	for (size_t i = 0; (edit = next_edit(e, header, true, &i));)
		if (str_is_nocase(param, edit->param))
			break;
	return edit;
}

/* Copies one item of a list from `copied` on, and returns how far. Its first part is no param. */
static const char *put_item(const struct editor *e, struct str header, struct str item,
			    const char *copied, bool first)
{
	const char *before = item.p;

	for (struct str param, name, value; field_next(&item, ';', &param);) {
		field_split(param, &name, &value);

		const struct edit *edit = first ? NULL : find_param_edit(e, header, name);
		bool removes = edit && (!edit->value || edit->adds);

		if (edit) {
			buf_add(e->b, copied, (removes ? before : value.p) - copied);
			buf_text(e->b, removes ? "" : edit->value);
			copied = removes ? param.p + param.len : value.p + value.len;
		}
		before = param.p + param.len;
		first = false;
	}
	return copied;
}

static void put_line(const struct editor *e, struct str header, struct str list)
{
	const char *copied = list.p, *end = list.p + list.len;
	const struct edit *edit;
	bool first = true;

	buf_str(e->b, header);
	buf_text(e->b, ": ");
	for (struct str item; field_next(&list, ',', &item); first = false)
		copied = put_item(e, header, item, copied, first);
	buf_add(e->b, copied, end - copied);
	for (size_t i = 0; (edit = next_edit(e, header, true, &i));)
		if (edit->adds && edit->value)
			buf_printf(e->b, ";%s", edit->value);
	buf_text(e->b, "\r\n");
}

static bool has_header(struct str head, struct str name)
{
	while (head.len) {
		struct str line = str_cut(&head, '\n');

		if (str_equal_nocase(str_cut(&line, ':'), name))
			return true;
	}
	return false;
}

/* A header that is replaced keeps the place of its first line. */
static void put_own(const struct editor *e, struct str before, struct str name, struct str value)
{
	size_t i = 0;
	const struct edit *edit = next_edit(e, name, false, &i);

	if (!edit)
		put_line(e, name, value);
	if (!edit || has_header(before, name))
		return;
	for (; edit; edit = next_edit(e, name, false, &i))
		if (edit->value)
			put_line(e, str_from(edit->header), str_from(edit->value));
}

static void put_added(const struct editor *e, struct str head)
{
	for (size_t i = 0; i < e->edits->count; i++) {
		const struct edit *edit = &e->edits->at[i];

		if (!edit->param && edit->value && !has_header(head, str_from(edit->header)) &&
		    edit_in_force(e->edits, edit, e->method))
			put_line(e, str_from(edit->header), str_from(edit->value));
	}
}

void edits_put_head(struct buf *b, const struct edits *edits, struct str method, struct str head)
{
	const struct editor e = { b, edits, method };
	bool added = false;

	for (struct str rest = head; rest.len;) {
		struct str before = str_bytes(head.p, rest.p - head.p);
		struct str value = str_cut(&rest, '\n'), name = str_cut(&value, ':');

		if (!added && str_is_nocase(name, "Content-Length")) {
			put_added(&e, head);
			added = true;
		}
		if (value.p)
			put_own(&e, before, name, str_trim(value));
	}
	if (!added)
		put_added(&e, head);
}
