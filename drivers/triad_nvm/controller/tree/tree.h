/* SPDX-License-Identifier: GPL-2.0 */
/* Verifying and updating a page's path in the Merkle tree; see tree.c. */
#ifndef _TRIAD_TREE_H
#define _TRIAD_TREE_H

#include "../persist/roots.h"

#define TRIAD_NOT_LOST	(-1)

/* Where a node of the top three levels is, in region->top and in the chip */
static inline unsigned int triad_top_index(const struct triad_region *region, unsigned int level,
					   u64 index)
{
	static const u8 first[TRIAD_TOP_LEVELS] = { 0, 1, 1 + TRIAD_ARITY };

	return first[region->geo.root_level - level] + index;
}

/* The root table's copy of a node, or else region->top's; NULL if it is kept on the media */
static inline const union triad_block *triad_tree_in_chip(const struct triad_region *region,
							  unsigned int level, u64 index)
{
	const struct triad_root *root = triad_root_find(region, level, index);

	if (root)
		return &root->node;
	if (level < region->trusted_level)
		return NULL;
	return &region->top[triad_top_index(region, level, index)];
}

/* The slot that stands for block @index in its parent */
static inline u64 triad_slot(const union triad_block *parent, u64 index)
{
	return le64_to_cpu(parent->slot[index % TRIAD_ARITY]);
}

/* All need meta_lock.  A path is an array with one page's block at each level. */
void triad_tree_reset(struct triad_region *region);
int triad_tree_load(struct triad_region *region, u64 page, unsigned int low, unsigned int high,
		    union triad_block *path);
void triad_tree_hash(const struct triad_region *region, u64 page, u64 mac, union triad_block *path,
		     unsigned int top);
void triad_tree_store_top(struct triad_region *region, unsigned int level, u64 index,
			  const union triad_block *block);
void triad_tree_store(struct triad_region *region, u64 page, const union triad_block *path,
		      unsigned int top, u32 persist);
u64 triad_tree_skip_empty(struct triad_region *region, u64 page, union triad_block *path);
int triad_tree_audit(struct triad_region *region, u64 page, unsigned int low,
		     union triad_block *path, u64 *next);
void triad_tree_audit_siblings(struct triad_region *region, u64 page,
			       const union triad_block *path, u32 persist);

#endif /* _TRIAD_TREE_H */
