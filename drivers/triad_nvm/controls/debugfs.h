/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _TRIAD_DEBUGFS_H
#define _TRIAD_DEBUGFS_H

#include "device.h"

void triad_debugfs_add(struct triad_dev *dev);
void triad_debugfs_remove(struct triad_dev *dev);

#endif /* _TRIAD_DEBUGFS_H */
