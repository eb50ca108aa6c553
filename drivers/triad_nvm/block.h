/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _TRIAD_BLOCK_H
#define _TRIAD_BLOCK_H

#include "device.h"

int triad_disks_add(struct triad_dev *dev);
void triad_disks_remove(struct triad_dev *dev);

#endif /* _TRIAD_BLOCK_H */
