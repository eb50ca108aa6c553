/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _SHIM_KERNEL_H
#define _SHIM_KERNEL_H

#include <errno.h>
#include <linux/bitops.h>
#include <linux/compiler.h>
#include <linux/printk.h>
#include <linux/types.h>

#define ARRAY_SIZE(a)		(sizeof(a) / sizeof((a)[0]))
#define DIV_ROUND_UP(n, d)	(((n) + (d) - 1) / (d))
#define is_power_of_2(n)	(__builtin_popcountll(n) == 1)
#define round_up(n, d)		(DIV_ROUND_UP(n, d) * (d))

#define container_of(ptr, type, member)	((type *)((char *)(ptr) - offsetof(type, member)))

#define min_t(type, a, b)	({ type _ma = (a), _mb = (b); _ma < _mb ? _ma : _mb; })
#define max_t(type, a, b)	({ type _Ma = (a), _Mb = (b); _Ma > _Mb ? _Ma : _Mb; })
#define min(a, b)		min_t(typeof((a) + (b)), a, b)
#define max(a, b)		max_t(typeof((a) + (b)), a, b)

__printf(3, 4) int scnprintf(char *buf, size_t size, const char *fmt, ...);
int kstrtouint(const char *s, unsigned int base, unsigned int *res);

#endif
