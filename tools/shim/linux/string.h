/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _SHIM_STRING_H
#define _SHIM_STRING_H

#include <string.h>

#define memzero_explicit(ptr, len)	explicit_bzero(ptr, len)

const void *memchr_inv(const void *start, int c, size_t len);
void strscpy(char *dst, const char *src, size_t size);
void memcpy_flushcache(void *dst, const void *src, size_t len);

#endif
