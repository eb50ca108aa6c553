/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _SHIM_TIMEKEEPING_H
#define _SHIM_TIMEKEEPING_H

#include <linux/types.h>

u64 ktime_get_ns(void);

#endif
