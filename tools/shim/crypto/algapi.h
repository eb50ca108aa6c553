/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _SHIM_ALGAPI_H
#define _SHIM_ALGAPI_H

#include <linux/types.h>

int crypto_memneq(const void *a, const void *b, size_t len);

static inline void crypto_xor_cpy(u8 *restrict dst, const u8 *a, const u8 *b, unsigned int len)
{
	unsigned int i;

	for (i = 0; i < len; i++)
		dst[i] = a[i] ^ b[i];
}

#endif
