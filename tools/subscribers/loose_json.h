/*
 * JSON as configuration files and the mongo shell have it: with comments, bare names, single
 * quotes, hex numbers, a comma after the last item, and values such as ObjectId("...").
 */
#ifndef TOOLS_SUBSCRIBERS_LOOSE_JSON_H
#define TOOLS_SUBSCRIBERS_LOOSE_JSON_H

#include "common/buf.h"

/* Takes a string, a word or one other character, and the space and comments before it. */
struct str loose_json_token(struct str *rest);

/* Takes one object, or what there is of it, and writes it as plain JSON on the same lines. */
void loose_json_object(struct str *rest, struct buf *plain);

#endif
