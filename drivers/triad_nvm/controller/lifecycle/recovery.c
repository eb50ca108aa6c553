// SPDX-License-Identifier: GPL-2.0
/*
 * Bringing the persistent tree up after the log was replayed.
 *
 * None of this is needed for safety: whatever is fetched later is verified
 * against the root, and repaired if it can be.  It finds damage now, and saves
 * the first reads from regenerating whole subtrees.
 */

#include <linux/kernel.h>
#include <linux/sched.h>
#include <linux/string.h>

#include "../cipher/cipher.h"
#include "../datapath/page.h"
#include "../persist/dirty.h"
#include "../persist/gate.h"
#include "../recovery.h"
#include "../tree/cache.h"
#include "../tree/rebuild.h"
#include "../tree/tree.h"

struct full_rebuild {
	struct triad_rebuild how;
	bool overflow;		/* a stale node found no room in the cache */
	bool verified;		/* the root has been checked */
};

/*
 * A node that differs from the stored one waits in the tree cache, where there
 * is room for all that a crash can leave stale.  Nothing is stored until the
 * root is checked: if it fails, the stored nodes are evidence for pinpointing.
 */
static void stage(struct triad_rebuild *how, unsigned int level, u64 index,
		  const union triad_block *node)
{
	struct full_rebuild *full = container_of(how, struct full_rebuild, how);
	union triad_block stored;

	if (level == how->region->trusted_level)
		return;
	triad_load_block(how->region, level, index, &stored);
	if (!memcmp(&stored, node, sizeof(stored)))
		return;

	if (full->verified)
		triad_store_block(how->region, level, index, node);
	else if (triad_cache_has_room(how->region, level, index))
		triad_cache_put(how->region, level, index, node, true);
	else
		full->overflow = true;
}

/* The paper's recovery: does all of level @from give what the chip holds? */
static bool rebuild_all(struct triad_region *region, unsigned int from)
{
	struct full_rebuild full = { .how = { .region = region, .from = from, .visit = stage } };
	unsigned int level = region->trusted_level;
	union triad_block node;
	u64 index;

	for (index = 0; index < region->geo.blocks[level]; index++) {
		triad_rebuild_node(&full.how, level, index, &node);
		if (memcmp(&node, &region->top[triad_top_index(region, level, index)],
			   sizeof(node))) {
			triad_caches_invalidate(region->ctl);
			return false;
		}
	}

	/*
	 * The cache is smaller than the one that crashed: go over it all again.
	 * The media may have changed since, so this pass caches nothing.
	 */
	full.verified = true;
	for (index = 0; full.overflow && index < region->geo.blocks[level]; index++)
		triad_rebuild_node(&full.how, level, index, &node);
	return true;
}

/* Whether a staged node leads up to the chip, through what is staged or else stored */
static bool leads_to_chip(struct triad_region *region, unsigned int level, u64 index)
{
	union triad_block node = *triad_cache_peek(region, level, index, NULL);
	const union triad_block *parent;

	for (;; index /= TRIAD_ARITY) {
		u64 mac = triad_block_mac(region, level, index, &node), above = index / TRIAD_ARITY;

		if (++level == region->trusted_level)
			parent = &region->top[triad_top_index(region, level, above)];
		else
			parent = triad_cache_peek(region, level, above, NULL);
		/* A parent that is staged has a turn of its own. */
		if (parent)
			return triad_slot(parent, index) == mac;

		triad_load_block(region, level, above, &node);
		if (triad_slot(&node, index) != mac)
			return false;
	}
}

/* Lazy recovery: stage only the nodes in the dirty table, bottom up, and check each. */
static bool rebuild_dirty(struct triad_region *region, unsigned int from)
{
	struct triad_rebuild how = { .region = region, .use_cache = true };
	unsigned int level, slot;
	union triad_block node;
	u64 index;

	for (level = from + 1; level < region->trusted_level; level++) {
		how.from = level - 1;
		for (slot = 0; triad_dirty_next(region, level, &slot, &index);) {
			if (triad_cache_peek(region, level, index, NULL))
				continue;
			/* The cache is smaller than the one that crashed. */
			if (!triad_cache_has_room(region, level, index)) {
				triad_caches_invalidate(region->ctl);
				return rebuild_all(region, from);
			}
			triad_rebuild_node(&how, level, index, &node);
			triad_cache_put(region, level, index, &node, true);
		}
	}

	while (--level > from) {
		for (slot = 0; triad_dirty_next(region, level, &slot, &index);) {
			if (!leads_to_chip(region, level, index)) {
				triad_caches_invalidate(region->ctl);
				return false;
			}
		}
	}
	return true;
}

/* Verify every block from @level up against the root, and repair or list it. */
void triad_recover_audit(struct triad_region *region, unsigned int level)
{
	union triad_block path[TRIAD_MAX_LEVELS];
	struct triad_ctl *ctl = region->ctl;
	u64 page = 0;

	while (page < region->geo.pages && triad_powered(ctl)) {
		mutex_lock(&ctl->meta_lock);
		triad_tree_audit(region, page, level, path, &page);
		mutex_unlock(&ctl->meta_lock);
		cond_resched();
	}
}

/* Recover a tree that is current on the media from the counters up to @level. */
void triad_recover_from(struct triad_region *region, unsigned int level)
{
	struct triad_ctl *ctl = region->ctl;
	bool verified;

	level = min(level, region->trusted_level - 1);

	mutex_lock(&ctl->meta_lock);
	if (triad_has_flag(ctl, TRIAD_STATE_LAZY_RECOVERY))
		verified = rebuild_dirty(region, level);
	else
		verified = rebuild_all(region, level);
	mutex_unlock(&ctl->meta_lock);

	if (!verified)
		triad_recover_audit(region, level);
}

/* Verify pages down to their lines. */
void triad_recover_scan(struct triad_region *region, u64 page, u64 end_page)
{
	struct triad_op op = { .region = region, .lane = region->ctl->lanes, .page = page };

	while (op.page < end_page && triad_powered(region->ctl)) {
		op.page = triad_page_scrub(&op);
		cond_resched();
	}
}
