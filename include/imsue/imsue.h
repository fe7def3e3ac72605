/*
 * All of libimsue, for C99 and later and for C++. These rules hold unless a comment says otherwise.
 *
 * Errors     A call that can fail returns an imsue_status and fills its last argument, which may be
 *            NULL. Besides those that it names, any such call may give IMSUE_E_HOST or _NOMEM.
 * Ownership  What _new() or _open_*() makes, _free() frees. Configuration is copied, except for the
 *            handles, listeners and flags that it points to. A returned pointer is the library's.
 * Threads    Separate handles are independent. A card may be shared; any other handle is for one
 *            thread at a time. No signal handler is installed, and none is needed.
 * Growth     Zero a struct that starts with `size`, and set that to its sizeof. Structs that the
 *            library hands out may gain members at their end, and enums may gain values.
 */
#ifndef IMSUE_IMSUE_H
#define IMSUE_IMSUE_H

#include <imsue/call.h>
#include <imsue/card.h>
#include <imsue/error.h>
#include <imsue/event.h>
#include <imsue/gba.h>
#include <imsue/media.h>
#include <imsue/send.h>
#include <imsue/sms.h>
#include <imsue/ue.h>
#include <imsue/version.h>
#include <imsue/xcap.h>

#endif
