/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _TRIADCTL_PMEM_H
#define _TRIADCTL_PMEM_H

#include "machine.h"

#define ND_PMEM	"/sys/bus/nd/drivers/nd_pmem"

/**
 * struct pmem - a device that is bound to nd_pmem
 * @name: for the driver's bind and unbind files; NULL ends a list
 * @disk: its block device, without /dev/
 */
struct pmem {
	const char *name;
	const char *disk;
};

struct pmem *pmem_on(struct span range);

#endif
