// SPDX-License-Identifier: GPL-2.0
/*
 * Moving Merkle tree nodes into the root table (persist/roots.c) and back.  That table is in
 * the chip, the processor's trusted persistent registers, so a write can stop hashing at any
 * node in it.  The head of controller/controller.h defines the terms.
 *
 * Neither move needs the redo log.  While a node has an entry in the table, only the table's
 * copy counts; otherwise only the tree's copy and its MAC in the parent do.  So a move writes
 * what does not count yet, and then switches by storing one word.  For node N to leave:
 *
 *	1. Write back the cached blocks below N.
 *	2. Store N to its place in the tree.
 *	3. Store N's MAC in its parent.
 *	4. Clear N's entry.  After a power cut before this, N is still a root.
 */

#include "../cipher/cipher.h"
#include "../persist/gate.h"
#include "cache.h"
#include "forest.h"
#include "tree.h"

/*
 * Add a root's child, at @level 1 or above, to the table.  @lags says that writes will leave
 * the nodes below it stale on the media.  NULL if it does not verify, or there is no room.
 */
struct triad_root *triad_forest_join(struct triad_region *region, unsigned int level, u64 index,
				     bool lags)
{
	union triad_block path[TRIAD_MAX_LEVELS];

	if (triad_tree_load(region, triad_first_page(level, index), level, level, path) !=
	    TRIAD_NOT_LOST)
		return NULL;
	triad_cache_drop(region, level, index);
	return triad_root_add(region, level, index, &path[level], lags);
}

/* Put a root that has none below it back in the tree. */
void triad_forest_leave(struct triad_region *region, struct triad_root *root)
{
	struct triad_root *parent = &region->roots[root->parent];
	union triad_block above = *triad_tree_in_chip(region, parent->level, parent->index);

	if (root->lags)
		triad_caches_clean_below(region, root->level, root->index);
	/* With pin_top, the tree's own top levels are in the chip too. */
	if (root->level < region->trusted_level)
		triad_store_block(region, root->level, root->index, &root->node);
	else
		triad_tree_store_top(region, root->level, root->index, &root->node);

	above.slot[root->index % TRIAD_ARITY] =
		cpu_to_le64(triad_block_mac(region, root->level, root->index, &root->node));
	/* Place 0 of region->roots stands for the tree's own root. */
	if (root->parent)
		triad_root_store(region, parent, &above);
	else
		triad_tree_store_top(region, parent->level, 0, &above);
	triad_root_remove(region, root);
}

/* Make one tree again. */
void triad_forest_dissolve(struct triad_region *region)
{
	unsigned int level, place;

	for (level = 1; region->nr_roots; level++)
		for (place = 1; place < region->roots_end; place++)
			if (region->roots[place].level == level)
				triad_forest_leave(region, &region->roots[place]);
}
