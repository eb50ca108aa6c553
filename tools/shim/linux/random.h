/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _SHIM_RANDOM_H
#define _SHIM_RANDOM_H

#include <stddef.h>

void get_random_bytes(void *buf, size_t len);

#endif
