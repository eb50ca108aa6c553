// SPDX-License-Identifier: GPL-2.0
/*
 * Recovering the persistent tree after the log was replayed.  A crash leaves stale on
 * the media the blocks that were dirty in the caches.  These functions, from which each
 * scheme picks, recompute them from below and compare the result with the chip (the
 * processor's trusted persistent registers).  If that fails they audit: verify block by
 * block, and repair each or list it as damage.
 *
 * None of this is needed for safety: whatever is fetched later is verified against the
 * root, and repaired if it can be.  It finds damage now, and saves the first reads from
 * regenerating whole subtrees.  The head of controller/controller.h defines the terms.
 */

#include <linux/kernel.h>
#include <linux/sched.h>
#include <linux/string.h>

#include "../cipher/cipher.h"
#include "../datapath/log.h"
#include "../datapath/page.h"
#include "../persist/gate.h"
#include "../recovery.h"
#include "../tree/cache.h"
#include "../tree/named.h"
#include "../tree/rebuild.h"
#include "../tree/tree.h"

/**
 * struct full_rebuild - computing all that lies below nodes of the chip
 * @how: for triad_rebuild_node()
 * @top: the level of those nodes
 * @from_lines: the counters may lag too
 * @search: how far they may lag
 * @again: not all that is stale could be staged, so a second pass stores it
 * @verified: the result has been checked against the chip
 */
struct full_rebuild {
	struct triad_rebuild how;
	unsigned int top;
	bool from_lines;
	enum triad_search search;
	bool again;
	bool verified;
};

/*
 * Stage a recomputed block: keep it in its cache, which has room for all that a crash
 * can leave stale.  Nothing is stored until the root matches, because if it does not, a
 * repair needs the stored blocks to locate the damage.
 */
static void stage(struct full_rebuild *full, unsigned int level, u64 index,
		  const union triad_block *block)
{
	struct triad_region *region = full->how.region;

	if (full->verified)
		triad_store_block(region, level, index, block);
	else if (triad_cache_has_room(region, level, index))
		triad_cache_put(region, level, index, block, true);
	else
		full->again = true;
}

static void stage_stale(struct triad_rebuild *how, unsigned int level, u64 index,
			const union triad_block *node)
{
	struct full_rebuild *full = container_of(how, struct full_rebuild, how);

	if (level < full->top)
		stage(full, level, index, node);
}

static void find_counter(struct full_rebuild *full, u64 page, union triad_block *block)
{
	struct triad_region *region = full->how.region;
	union triad_block stored;

	triad_load_block(region, 0, page, &stored);
	*block = stored;
	triad_guess_counter(region, page, block, full->search);
	if (!memcmp(&stored, block, sizeof(stored)))
		return;

	/* A minor that is far behind may be damage: report it once the root has matched. */
	if (full->verified)
		triad_store_found(region, page, &stored, block);
	else if (full->search == TRIAD_SEARCH_ALL)
		full->again = true;
	else
		stage(full, 0, page, block);
}

/* The recursion is TRIAD_MAX_LEVELS deep at most. */
static void compute(struct full_rebuild *full, unsigned int level, u64 index,
		    union triad_block *block)
{
	struct triad_region *region = full->how.region;
	union triad_block other;
	unsigned int i;

	if (!full->from_lines) {
		triad_rebuild_node(&full->how, level, index, block);
		return;
	}
	if (!level) {
		find_counter(full, index, block);
		return;
	}

	memset(block, 0, sizeof(*block));
	for (i = 0; i < triad_children(&region->geo, level, index); i++) {
		u64 below = index * TRIAD_ARITY + i;

		compute(full, level - 1, below, &other);
		block->slot[i] = cpu_to_le64(triad_block_mac(region, level - 1, below, &other));
	}
	if (level < full->top) {
		triad_load_block(region, level, index, &other);
		if (memcmp(&other, block, sizeof(other)))
			stage(full, level, index, block);
	}
	cond_resched();
}

/* Recompute a node of the chip from below.  If it differs, empty the caches and fail. */
static bool rebuild(struct full_rebuild *full, unsigned int level, u64 index)
{
	struct triad_region *region = full->how.region;
	unsigned int top = min(level, region->trusted_level);
	u64 first = triad_index(triad_first_page(level, index), top);
	u64 last = triad_index(triad_end_page(&region->geo, level, index) - 1, top);
	union triad_block node;

	full->top = top;
	full->how.stale_only = true;
	full->how.visit = stage_stale;
	for (index = first; index <= last; index++) {
		compute(full, top, index, &node);
		if (memcmp(&node, triad_tree_in_chip(region, top, index), sizeof(node))) {
			triad_caches_invalidate(region->ctl);
			return false;
		}
	}

	/*
	 * A second pass reads the media again, unchecked.  So its results go to the media and
	 * not to the caches, where they would be trusted.
	 */
	full->verified = true;
	for (index = first; full->again && index <= last; index++)
		compute(full, top, index, &node);
	return true;
}

/* Verify the blocks from @level up that cover some pages, and repair or list them. */
static void audit(struct triad_region *region, unsigned int level, u64 page, u64 end_page)
{
	while (page < end_page && triad_powered(region->ctl)) {
		triad_tree_audit(region, page, level, region->ctl->cpu_ctxs->record.path, &page);
		cond_resched();
	}
}

void triad_recover_audit(struct triad_region *region, unsigned int level)
{
	mutex_lock(&region->ctl->meta_lock);
	audit(region, level, 0, region->geo.pages);
	mutex_unlock(&region->ctl->meta_lock);
}

/*
 * The Triad-NVM paper's recovery, of a tree that is current on the media from the counters
 * up to @level.  Lazy recovery rebuilds only the nodes in the dirty table.
 */
void triad_recover_from(struct triad_region *region, unsigned int level)
{
	struct triad_ctl *ctl = region->ctl;
	unsigned int from = min(level, region->trusted_level - 1);
	struct full_rebuild full = { .how = { .region = region, .from = from } };
	const struct triad_named dirty = {
		.region = region,
		.entries = ctl->chip->dirty,
		.count = le32_to_cpu(ctl->state.dirty_slots),
		.low = from + 1,
	};
	int err = -ENOSPC;

	mutex_lock(&ctl->meta_lock);
	if (triad_has_flag(ctl, TRIAD_STATE_LAZY_RECOVERY))
		err = triad_named_stage(&dirty);
	if (err == -ENOSPC ? !rebuild(&full, region->geo.root_level, 0) : err)
		audit(region, from, 0, region->geo.pages);
	mutex_unlock(&ctl->meta_lock);
}

static bool rebuild_from_lines(struct triad_region *region, enum triad_search search)
{
	struct full_rebuild full = { .how.region = region, .from_lines = true, .search = search };

	return rebuild(&full, region->geo.root_level, 0);
}

/* Recover a tree of which only the majors are current on the media. */
void triad_recover_from_lines(struct triad_region *region)
{
	mutex_lock(&region->ctl->meta_lock);
	if (!rebuild_from_lines(region, TRIAD_SEARCH_NEAR) &&
	    !rebuild_from_lines(region, TRIAD_SEARCH_ALL))
		audit(region, 0, 0, region->geo.pages);
	mutex_unlock(&region->ctl->meta_lock);
}

static void recover_subtree(struct triad_region *region, unsigned int level, u64 index)
{
	struct full_rebuild full = { .how.region = region };

	if (!rebuild(&full, level, index))
		audit(region, 0, triad_first_page(level, index),
		      triad_end_page(&region->geo, level, index));
}

/*
 * Return whether the highest blocks on the media below @node, which is verified, match
 * their slots.  With @repair, repair or list those that do not, and rebuild below a
 * root that lags.
 *
 * An old copy of the media differs there, so even a recovery that reads little notices
 * it before a write builds on it.  Only a path that the log has replayed matches on any
 * media, so that one is followed down.
 */
static bool check_children(struct triad_region *region, unsigned int level, u64 index,
			   const union triad_block *node, bool repair)
{
	const struct triad_root *root = triad_root_find(region, level, index);
	u64 child = index * TRIAD_ARITY, end = child + triad_children(&region->geo, level, index);
	u64 replayed = triad_index(triad_log_ready_page(region->ctl), level - 1);
	const union triad_block *known;
	union triad_block block;
	bool agree = true;

	if (repair && root && root->lags) {
		recover_subtree(region, level, index);
		return true;
	}

	for (level--; child < end; child++) {
		u64 page = triad_first_page(level, child);

		known = triad_tree_in_chip(region, level, child);
		if (known) {
			agree &= check_children(region, level, child, known, repair);
			continue;
		}
		if (triad_slot(node, child) == TRIAD_MAC_LOST)
			continue;

		known = triad_cache_peek(region, level, child, NULL);
		if (known)
			block = *known;
		else
			triad_load_block(region, level, child, &block);

		if (triad_block_mac(region, level, child, &block) != triad_slot(node, child)) {
			agree = false;
			if (repair)
				audit(region, level, page, page + 1);
		} else if (level && child == replayed) {
			agree &= check_children(region, level, child, &block, repair);
		}
	}
	return agree;
}

/* Recover a tree that is current on the media, except for nodes below a root that lags. */
void triad_recover_roots(struct triad_region *region)
{
	mutex_lock(&region->ctl->meta_lock);
	check_children(region, region->geo.root_level, 0, region->top, true);
	mutex_unlock(&region->ctl->meta_lock);
}

/*
 * Recover a tree in which a table claims to name every stale block, lagging
 * counters included.  If the root says otherwise, this stores nothing and fails.
 */
bool triad_recover_named(struct triad_region *region, const __le64 *entries, unsigned int count)
{
	struct triad_named named = { region, entries, count, 0, TRIAD_SEARCH_NEAR };
	bool verified;
	int err;

	mutex_lock(&region->ctl->meta_lock);
	err = triad_named_stage(&named);
	if (err == -EBADMSG) {
		named.search = TRIAD_SEARCH_ALL;
		err = triad_named_stage(&named);
	}

	verified = !err && check_children(region, region->geo.root_level, 0, region->top, false);
	if (!verified)
		triad_caches_invalidate(region->ctl);
	else if (named.search == TRIAD_SEARCH_ALL)
		triad_named_store_counters(&named);
	mutex_unlock(&region->ctl->meta_lock);
	return verified;
}

/* Verify pages down to their lines. */
void triad_recover_scan(struct triad_region *region, u64 page, u64 end_page)
{
	struct triad_op op = { .region = region, .ctx = region->ctl->cpu_ctxs, .page = page };

	while (op.page < end_page && triad_powered(region->ctl)) {
		op.page = triad_page_scrub(&op);
		cond_resched();
	}
}
