/* Which release of libimsue this is. */
#ifndef IMSUE_VERSION_H
#define IMSUE_VERSION_H

#include <imsue/error.h>

/* Of these headers. The number is 0xMMmmpp, for #if. */
#define IMSUE_VERSION "0.2.0"
#define IMSUE_VERSION_NUMBER 0x000200

/* IMSUE_VERSION of the library that is running, which may be newer. Static. */
IMSUE_API const char *imsue_version(void);

#endif
