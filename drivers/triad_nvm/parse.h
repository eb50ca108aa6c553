/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _TRIAD_PARSE_H
#define _TRIAD_PARSE_H

#include <linux/errno.h>
#include <linux/string.h>

/* For files that do something when 1 is written */
static inline int triad_parse_trigger(const char *buf)
{
	return sysfs_streq(buf, "1") ? 0 : -EINVAL;
}

#endif
