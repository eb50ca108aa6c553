// SPDX-License-Identifier: GPL-2.0
/*
 * Regenerating a node from its descendants.  They are read unverified; the
 * result is believed only if it has the MAC that a verified parent holds.
 */

#include <linux/kernel.h>
#include <linux/sched.h>
#include <linux/string.h>

#include "cipher.h"
#include "gate.h"
#include "repair.h"
#include "scheme.h"
#include "trace.h"

/* Recurses once for each level, so TRIAD_MAX_LEVELS deep at most. */
void triad_rebuild_node(struct triad_rebuild *how, unsigned int level, u64 index,
			union triad_block *node)
{
	struct triad_region *region = how->region;
	unsigned int i, children = triad_children(&region->geo, level, index);

	memset(node, 0, sizeof(*node));
	for (i = 0; i < children; i++) {
		const union triad_block *child = NULL;
		u64 child_index = index * TRIAD_ARITY + i;
		union triad_block block;

		if (how->use_cache)
			child = triad_cache_peek(region, level - 1, child_index, NULL);
		if (!child && level - 1 == how->from)
			triad_load_block(region, level - 1, child_index, &block);
		else if (!child)
			triad_rebuild_node(how, level - 1, child_index, &block);

		node->slot[i] = cpu_to_le64(triad_block_mac(region, level - 1, child_index,
							    child ?: &block));
	}

	if (how->visit)
		how->visit(how, level, index, node);
	if (level > how->from + 1)
		cond_resched();
}

/*
 * The media below an empty slot may hold anything, and in the non-persistent
 * region usually does.  So try each choice of which children are empty.
 */
static bool try_empty_slots(struct triad_region *region, unsigned int level, u64 index, u64 mac,
			    union triad_block *node)
{
	const union triad_block full = *node;
	unsigned int empty, i;

	for (empty = 1; empty < BIT(TRIAD_ARITY); empty++) {
		for (i = 0; i < TRIAD_ARITY; i++)
			node->slot[i] = empty & BIT(i) ? 0 : full.slot[i];
		if (triad_block_mac(region, level, index, node) == mac)
			return true;
	}
	return false;
}

/* The paper's pinpointing: go down a level at a time until one gives the MAC. */
static bool regenerate(struct triad_region *region, unsigned int level, u64 index, u64 mac,
		       union triad_block *node)
{
	struct triad_rebuild how = { .region = region, .from = level, .use_cache = true };

	while (how.from--) {
		triad_rebuild_node(&how, level, index, node);
		if (triad_block_mac(region, level, index, node) == mac)
			return true;
		if (how.from == level - 1 && try_empty_slots(region, level, index, mac, node))
			return true;
	}
	return false;
}

static void report(struct triad_region *region, unsigned int level, u64 index, bool repaired)
{
	u64 pos = triad_first_page(level, index) * TRIAD_PAGE_SIZE;
	u64 end = triad_end_page(&region->geo, level, index) * TRIAD_PAGE_SIZE;

	/* Stores that the power cut dropped are no damage. */
	if (!triad_powered(region->ctl))
		return;

	triad_count(region, TRIAD_STAT_INTEGRITY_FAILURES, 1);
	triad_count(region, TRIAD_STAT_REPAIRS, repaired);
	trace_triad_integrity_failure(region->id, pos, level, repaired);
	pr_warn_ratelimited("%s region: the level %u block for bytes %#llx-%#llx does not verify; %s\n",
			    triad_region_name(region->id), level, pos, end - 1,
			    repaired ? "repaired" : "they are unreadable until overwritten");
}

/* Replace a bad block on the media with one that is verified. */
void triad_rewrite(struct triad_region *region, unsigned int level, u64 index,
		   const union triad_block *block)
{
	triad_store_block(region, level, index, block);
	report(region, level, index, true);
}

/* Turn @block, as read from the media, into the one that has @mac. */
bool triad_repair(struct triad_region *region, unsigned int level, u64 index, u64 mac,
		  union triad_block *block)
{
	const struct triad_scheme *scheme = region->ctl->scheme;

	if (!level && triad_is_persistent(region) && scheme->find_counter &&
	    scheme->find_counter(region, index, mac, block)) {
		triad_store_block(region, level, index, block);
		return true;
	}
	if (regenerate(region, level, index, mac, block)) {
		triad_rewrite(region, level, index, block);
		return true;
	}
	report(region, level, index, false);
	return false;
}
