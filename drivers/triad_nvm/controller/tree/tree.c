// SPDX-License-Identifier: GPL-2.0
/*
 * The Bonsai Merkle tree over a region's counters, which detects a changed or replayed
 * block on the media.  This file fetches a page's path, checking each block against its
 * parent; hashes and stores a new path; and audits, which is to check the media's copy
 * of a block even if a read would not need it.  The head of controller/controller.h
 * defines the terms.
 *
 * Callers work on their own copy of the path, so nothing here depends on how much of it
 * the caches can hold.
 */

#include <linux/kernel.h>
#include <linux/string.h>

#include "../cipher/cipher.h"
#include "../persist/gate.h"
#include "cache.h"
#include "damage.h"
#include "repair.h"
#include "tree.h"

/*
 * Load the top of the tree at power-on.  For the non-persistent region this
 * is all of recovery: under an empty root, every line is zeros.
 */
void triad_tree_reset(struct triad_region *region)
{
	struct triad_ctl *ctl = region->ctl;

	triad_repair_forget(region);
	region->trusted_level = region->geo.root_level;
	if (!triad_is_persistent(region)) {
		memset(region->top, 0, sizeof(region->top));
		return;
	}

	memcpy(region->top, ctl->chip->top, sizeof(region->top));
	if (triad_has_flag(ctl, TRIAD_STATE_PIN_TOP))
		region->trusted_level -= TRIAD_TOP_LEVELS - 1;
}

/*
 * Make a substitute for a lost block, with every child lost.  A read does not store it,
 * so the data is back as soon as the right media is.  A write below the block does
 * store it: all that it covers then stays lost, except what is written.
 */
static void make_lost(const struct triad_region *region, unsigned int level, u64 index,
		      union triad_block *block)
{
	unsigned int i;

	memset(block, 0, sizeof(*block));
	for (i = 0; level && i < triad_children(&region->geo, level, index); i++)
		block->slot[i] = cpu_to_le64(TRIAD_MAC_LOST);
}

/* Read the block for which a verified parent holds @mac, and verify or repair it. */
static bool fetch(struct triad_region *region, unsigned int level, u64 index, u64 mac,
		  union triad_block *block)
{
	if (mac == TRIAD_MAC_LOST)
		return false;
	if (mac == TRIAD_MAC_EMPTY) {
		memset(block, 0, sizeof(*block));
		return true;
	}

	triad_load_block(region, level, index, block);
	return likely(triad_block_mac(region, level, index, block) == mac) ||
	       triad_repair(region, level, index, mac, block);
}

static __always_inline bool get_trusted(struct triad_region *region, unsigned int level, u64 page,
					union triad_block *path)
{
	u64 index = triad_index(page, level);
	const union triad_block *block = triad_tree_in_chip(region, level, index);

	if (!block)
		block = triad_cache_get(region, level, index);
	if (block)
		path[level] = *block;
	return block;
}

/*
 * Get levels @low to @high of a page's path, verified, repairing what can be.  @path
 * has room for every level, and may be filled in above @high too.  Returns the highest
 * level at which a block is lost, or TRIAD_NOT_LOST.
 */
int triad_tree_load(struct triad_region *region, u64 page, unsigned int low, unsigned int high,
		    union triad_block *path)
{
	unsigned int level = high;
	int lost = TRIAD_NOT_LOST;

	/* Verification stops at the first ancestor that is trusted. */
	while (!get_trusted(region, level, page, path))
		level++;

	while (level-- > low) {
		u64 index = triad_index(page, level);

		if (level < high && get_trusted(region, level, page, path))
			continue;

		if (fetch(region, level, index, triad_slot(&path[level + 1], index),
			  &path[level])) {
			triad_cache_put(region, level, index, &path[level], false);
			continue;
		}
		make_lost(region, level, index, &path[level]);
		if (lost == TRIAD_NOT_LOST && triad_powered(region->ctl))
			triad_damage_lost_block(region, level, index);
		lost = max_t(int, lost, level);
	}
	return lost;
}

/* Carry the @mac of a new counter block up to level @top. */
void triad_tree_hash(const struct triad_region *region, u64 page, u64 mac, union triad_block *path,
		     unsigned int top)
{
	unsigned int level;

	for (level = 1; level <= top; level++) {
		path[level].slot[triad_index(page, level - 1) % TRIAD_ARITY] = cpu_to_le64(mac);
		if (level < top)
			mac = triad_block_mac(region, level, triad_index(page, level),
					      &path[level]);
	}
}

void triad_tree_store_top(struct triad_region *region, unsigned int level, u64 index,
			  const union triad_block *block)
{
	unsigned int i = triad_top_index(region, level, index);

	region->top[i] = *block;
	if (triad_is_persistent(region))
		triad_gate_store_chip(region->ctl, &region->ctl->chip->top[i], block,
				      sizeof(*block));
}

/*
 * Make @path current up to level @top; the levels in @persist go to the media at
 * once.  A node of the root table below @top goes to the table, and obeys @persist too.
 */
void triad_tree_store(struct triad_region *region, u64 page, const union triad_block *path,
		      unsigned int top, u32 persist)
{
	unsigned int level;

	for (level = 0; level <= top; level++) {
		u64 index = triad_index(page, level);
		struct triad_root *root = triad_root_find(region, level, index);
		bool on_media = level < region->trusted_level && level < top;

		if (root)
			triad_root_store(region, root, &path[level]);
		else if (on_media)
			triad_cache_put(region, level, index, &path[level],
					!(persist & BIT(level)));
		else
			triad_tree_store_top(region, level, index, &path[level]);

		if (on_media && persist & BIT(level))
			triad_store_block(region, level, index, &path[level]);
	}
}

/* The end of the largest empty subtree that holds @page, or else @page */
u64 triad_tree_skip_empty(struct triad_region *region, u64 page, union triad_block *path)
{
	unsigned int level = triad_root_level(region, page);

	if (triad_tree_load(region, page, 1, level, path) != TRIAD_NOT_LOST)
		return page;

	while (level--) {
		u64 index = triad_index(page, level);

		if (triad_slot(&path[level + 1], index) == TRIAD_MAC_EMPTY)
			return triad_end_page(&region->geo, level, index);
	}
	return page;
}

/*
 * A block that is cached, or empty, is not read from the media, where it may
 * have gone bad all the same; the next recovery would then read it.
 */
static void audit_block(struct triad_region *region, unsigned int level, u64 index,
			const union triad_block *block)
{
	union triad_block stored;
	bool dirty;

	/* Nothing reads what earlier keys left in the non-persistent region. */
	if (!triad_is_persistent(region) && !memchr_inv(block, 0, sizeof(*block)))
		return;
	triad_cache_peek(region, level, index, &dirty);
	if (dirty || triad_root_find(region, level, index))
		return;

	triad_load_block(region, level, index, &stored);
	if (memcmp(&stored, block, sizeof(stored)))
		triad_rewrite(region, level, index, block);
}

/*
 * Verify and repair the media's copies of @page's block at level @low, and of each
 * ancestor whose first page is @page.  *@next is the page to go on from: the first after
 * that block, or after a lost ancestor.  @path and the result are as for triad_tree_load().
 */
int triad_tree_audit(struct triad_region *region, u64 page, unsigned int low,
		     union triad_block *path, u64 *next)
{
	unsigned int level, high = low;
	u32 cached = 0;
	int lost;

	while (high + 1 < region->trusted_level &&
	       page == triad_first_page(high + 1, triad_index(page, high + 1)))
		high++;

	for (level = low; level <= high; level++)
		if (triad_cache_peek(region, level, triad_index(page, level), NULL))
			cached |= BIT(level);

	/* Any other block has just been read from the media, and was right or repaired. */
	lost = triad_tree_load(region, page, low, high, path);
	for (level = max_t(int, low, lost + 1); level <= high; level++)
		if (cached & BIT(level) || !memchr_inv(&path[level], 0, sizeof(path[level])))
			audit_block(region, level, triad_index(page, level), &path[level]);

	level = max_t(int, low, lost);
	*next = triad_end_page(&region->geo, level, triad_index(page, level));
	return lost;
}

static void audit_child(struct triad_region *region, unsigned int level, u64 index, u64 mac)
{
	const union triad_block *cached = triad_cache_peek(region, level, index, NULL);
	union triad_block block;

	if (cached)
		audit_block(region, level, index, cached);
	else if (!fetch(region, level, index, mac, &block))
		triad_damage_lost_block(region, level, index);
	else if (mac == TRIAD_MAC_EMPTY)
		audit_block(region, level, index, &block);
}

/*
 * After a crash, a node that is not in @persist is computed from its children on
 * the media.  Lazy recovery has not looked at those, and they may be an old
 * media's.  So they are checked when the node of @path first becomes dirty.
 */
void triad_tree_audit_siblings(struct triad_region *region, u64 page,
			       const union triad_block *path, u32 persist)
{
	unsigned int level, i, end = min(region->trusted_level, triad_root_level(region, page));
	bool dirty;

	for (level = 1; level < end; level++) {
		u64 index = triad_index(page, level);

		triad_cache_peek(region, level, index, &dirty);
		if (dirty || persist & BIT(level))
			continue;
		for (i = 0; i < triad_children(&region->geo, level, index); i++)
			if (index * TRIAD_ARITY + i != triad_index(page, level - 1))
				audit_child(region, level - 1, index * TRIAD_ARITY + i,
					    triad_slot(&path[level], i));
	}
}
