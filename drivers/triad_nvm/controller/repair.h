/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _TRIAD_REPAIR_H
#define _TRIAD_REPAIR_H

#include "core.h"

/**
 * struct triad_rebuild - how to compute nodes from the blocks below them
 * @region: whose tree
 * @from: the level that is taken from the media, unverified
 * @use_cache: prefer a cached block at any level, which is known to be right
 * @visit: optional; called with each node computed, children first
 */
struct triad_rebuild {
	struct triad_region *region;
	unsigned int from;
	bool use_cache;
	void (*visit)(struct triad_rebuild *how, unsigned int level, u64 index,
		      const union triad_block *node);
};

/* All need meta_lock. */
void triad_rebuild_node(struct triad_rebuild *how, unsigned int level, u64 index,
			union triad_block *node);
bool triad_repair(struct triad_region *region, unsigned int level, u64 index, u64 mac,
		  union triad_block *block);
void triad_rewrite(struct triad_region *region, unsigned int level, u64 index,
		   const union triad_block *block);

#endif /* _TRIAD_REPAIR_H */
