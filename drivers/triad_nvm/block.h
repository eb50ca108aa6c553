/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _TRIAD_BLOCK_H
#define _TRIAD_BLOCK_H

#include "controller/controller.h"

struct triad_dev;

struct triad_disk {
	struct triad_dev *dev;
	enum triad_region_id id;
	struct triad_dax *dax;		/* if set, all I/O goes through it */
	struct gendisk *gendisk;
	unsigned int openers;		/* under dev->lock */
};

int triad_disks_add(struct triad_dev *dev);
void triad_disks_remove(struct triad_dev *dev);

#endif /* _TRIAD_BLOCK_H */
