/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _TRIADCTL_SNAPSHOT_H
#define _TRIADCTL_SNAPSHOT_H

#include <controller/geometry.h>

bool snapshot_is_blank(enum triad_region_id id);
void snapshot_wipe(void);
void snapshot_take(const char *path, u64 size);
void snapshot_restore(const char *path);
void snapshot_release(void);

#endif
