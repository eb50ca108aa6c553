/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _TRIADCTL_REPORT_H
#define _TRIADCTL_REPORT_H

#include <linux/types.h>

void report_recovery(void);
bool report_regions(void);

#endif
