/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _TRIAD_REPAIR_H
#define _TRIAD_REPAIR_H

#include "../core.h"

/* All need meta_lock. */
bool triad_repair(struct triad_region *region, unsigned int level, u64 index, u64 mac,
		  union triad_block *block);
void triad_repair_forget(struct triad_region *region);
void triad_rewrite(struct triad_region *region, unsigned int level, u64 index,
		   const union triad_block *block);

#endif /* _TRIAD_REPAIR_H */
