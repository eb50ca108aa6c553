/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _TRIAD_SYSFS_H
#define _TRIAD_SYSFS_H

#include "device.h"

int triad_sysfs_add(struct triad_dev *dev);
void triad_sysfs_remove(struct triad_dev *dev);

#endif /* _TRIAD_SYSFS_H */
