/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _TRIADCTL_SIZE_H
#define _TRIADCTL_SIZE_H

#include <linux/types.h>

#define KIB	(1ULL << 10)
#define MIB	(1ULL << 20)
#define GIB	(1ULL << 30)

/* These end the program with a message about @what if @text is no good. */
u64 parse_size(const char *what, const char *text);
u64 parse_count(const char *what, const char *text, u64 least);

char *exact_size(u64 bytes);
char *rough_size(u64 bytes);

#endif
