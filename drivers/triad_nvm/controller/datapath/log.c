// SPDX-License-Identifier: GPL-2.0
/*
 * Transactions, and the redo log in the chip (the processor's trusted persistent
 * registers) that makes them atomic.  A write changes a page's lines, their MACs and
 * its path up to the root, and verifies only if all or none of these survive a crash.
 * The head of controller/controller.h defines the terms.
 *
 * Each CPU context has a slot of the log.  A write, with its page locked, goes so:
 *
 *                                             slot    a crash here replays
 *   1. copy lines and MACs to the slot        FREE    nothing: the old page stays
 *   2. take meta_lock, log the new path       FREE    nothing
 *   3. mark the slot                          READY   the path and the lines
 *   4. store the path: chip, caches, media    READY   the path and the lines
 *   5. mark the slot, drop meta_lock          DATA    the lines
 *   6. store lines and MACs to the media      DATA    the lines
 *   7. mark the slot                          FREE    nothing: the write is done
 *
 * DATA exists because all paths share the root.  Say A writes page 0 and is at step 6,
 * while B writes page 1 from start to end, and then the power fails.  If A's slot were
 * still READY, its replay would put back a root from before B, and B's page would not
 * verify.  As it is, only the holder of meta_lock has a READY slot, and replaying DATA
 * touches only that slot's page.  So the slow steps, 1 and 6, can run in parallel.
 *
 * Step 6 follows step 3, so ciphertext reaches the media only once its counter is
 * certain to survive, and a crash cannot lead to its pad being used again.  The
 * non-persistent region needs no log.
 */

#include <linux/kernel.h>
#include <linux/prefetch.h>
#include <linux/string.h>

#include "../cipher/cipher.h"
#include "../persist/chip.h"
#include "../persist/gate.h"
#include "../scheme.h"
#include "../trace.h"
#include "../tree/cache.h"
#include "../tree/tree.h"
#include "confirm.h"
#include "log.h"

/* These stores need no fence of their own: log_path() has one before it sets READY. */
static void log_lines(struct triad_ctl *ctl, const struct triad_cpu_ctx *ctx, u64 lines)
{
	while (lines) {
		unsigned int line, run = triad_take_run(&lines, &line);
		size_t offset = line * TRIAD_LINE_SIZE;

		triad_gate_post_chip(ctl, ctx->slot->data + offset, ctx->text + offset,
				     run * TRIAD_LINE_SIZE);
		triad_gate_post_chip(ctl, &ctx->slot->macs[line], &ctx->macs[line],
				     run * TRIAD_MAC_SIZE);
	}
}

static void store_lines(struct triad_region *region, u64 page, u64 lines, const u8 *text,
			const __le64 *macs)
{
	while (lines) {
		unsigned int line, run = triad_take_run(&lines, &line);

		triad_gate_post(region, TRIAD_DATA, triad_line_offset(page, line),
				text + line * TRIAD_LINE_SIZE, run * TRIAD_LINE_SIZE);
		triad_gate_store(region, TRIAD_MAC, triad_mac_offset(&region->geo, page, line),
				 &macs[line], run * TRIAD_MAC_SIZE);
	}
}

static void log_path(struct triad_region *region, struct triad_log_slot *slot,
		     const struct triad_log_record *record)
{
	size_t len = offsetof(struct triad_log_record, path) +
		     (region->geo.root_level + 1) * sizeof(record->path[0]);

	triad_gate_store_chip(region->ctl, &slot->record, record, len);
	triad_gate_store_word(region->ctl, &slot->state, TRIAD_LOG_READY);
}

/* Pull in the cache lines that all writers change, so they arrive before meta_lock is taken. */
static void prefetch_shared(const struct triad_op *op)
{
	struct triad_region *region = op->region;

	triad_caches_prefetch_tags(region, op->page, 0, region->trusted_level);
	prefetchw(&region->ctl->cache_clock);
	prefetchw(region->top);
}

/**
 * triad_commit - give a page a new counter block, and the lines that go with it
 * @op: whose context has the ciphertext and MACs of @lines
 * @counter: the page's new counters
 * @lines: those that change on the media; none for a discard
 * @new_major: whether the major changed
 */
void triad_commit(const struct triad_op *op, const struct triad_counter *counter, u64 lines,
		  bool new_major)
{
	const struct triad_update update = { op->region, counter, lines, new_major, op->page };
	struct triad_region *region = op->region;
	bool logged = triad_is_persistent(region);
	struct triad_ctl *ctl = region->ctl;
	struct triad_cpu_ctx *ctx = op->ctx;
	struct triad_log_record *record = &ctx->record;
	unsigned int top = region->geo.root_level;
	bool large = hweight64(lines) >= TRIAD_SECTOR_LINES;
	u32 persist;
	u64 mac;

	if (large)
		prefetch_shared(op);
	record->page = cpu_to_le64(op->page);
	record->lines = cpu_to_le64(lines);
	triad_counter_pack(&record->path[0], counter);
	mac = triad_block_mac(region, 0, op->page, &record->path[0]);
	if (logged) {
		triad_confirm_media(ctl);
		log_lines(ctl, ctx, lines);
	}

	if (large)
		triad_caches_prefetch_blocks(region, op->page, 2, region->trusted_level);
	mutex_lock(&ctl->meta_lock);
	if (logged && ctl->scheme->steer)
		top = ctl->scheme->steer(region, op->page);
	persist = ctl->scheme->persist(&update);
	triad_tree_load(region, op->page, 1, region->geo.root_level, record->path);
	if (logged && triad_has_flag(ctl, TRIAD_STATE_LAZY_RECOVERY) &&
	    !triad_has_flag(ctl, TRIAD_STATE_DEGRADED))
		triad_tree_audit_siblings(region, op->page, record->path, persist);
	triad_tree_hash(region, op->page, mac, record->path, top);
	/* Degraded: a block was lost, so recovery may be unable to recompute a stale node. */
	if (logged && triad_has_flag(ctl, TRIAD_STATE_DEGRADED))
		persist = TRIAD_ALL_LEVELS;
	if (logged)
		log_path(region, ctx->slot, record);
	triad_tree_store(region, op->page, record->path, top, persist);
	if (logged)
		triad_gate_store_word(ctl, &ctx->slot->state, TRIAD_LOG_DATA);
	mutex_unlock(&ctl->meta_lock);

	store_lines(region, op->page, lines, ctx->text, ctx->macs);
	if (logged)
		triad_gate_store_word(ctl, &ctx->slot->state, TRIAD_LOG_FREE);

	triad_count(region, TRIAD_STAT_TRANSACTIONS, 1);
	trace_triad_writeback(region->id, op->page, lines,
			      persist & (BIT(min(top, region->trusted_level)) - 1));
}

/* Whether the log can be replayed.  Writes nothing. */
int triad_log_check(struct triad_ctl *ctl)
{
	u64 pages = ctl->region[TRIAD_PERSISTENT].geo.pages;
	unsigned int i, ready = 0;

	for (i = 0; i < TRIAD_LOG_SLOTS; i++) {
		const struct triad_log_slot *slot = &ctl->chip->log[i];
		u64 state = le64_to_cpu(slot->state);

		if (state == TRIAD_LOG_FREE)
			continue;
		ready += state == TRIAD_LOG_READY;
		if (state > TRIAD_LOG_DATA || ready > 1 || le64_to_cpu(slot->record.page) >= pages)
			return triad_chip_damaged("log");
	}
	return 0;
}

/* The page of the READY slot, or ~0 if there is none */
u64 triad_log_ready_page(const struct triad_ctl *ctl)
{
	unsigned int i;

	for (i = 0; i < TRIAD_LOG_SLOTS; i++)
		if (le64_to_cpu(ctl->chip->log[i].state) == TRIAD_LOG_READY)
			return le64_to_cpu(ctl->chip->log[i].record.page);
	return ~0ULL;
}

static bool media_has(struct triad_region *region, u64 offset, const void *bytes, size_t len)
{
	u8 stored[TRIAD_LINE_SIZE];

	triad_gate_load(region, TRIAD_UNCOUNTED, offset, stored, len);
	return !memcmp(stored, bytes, len);
}

/* Whether a replay would change nothing, as when a recovery has done it already */
static bool is_in_place(struct triad_region *region, const struct triad_log_slot *slot, u64 page)
{
	const struct triad_geometry *geo = &region->geo;
	u64 lines = le64_to_cpu(slot->record.lines);
	unsigned int level;

	while (lines) {
		unsigned int line = triad_take_line(&lines);

		if (!media_has(region, triad_line_offset(page, line),
			       slot->data + line * TRIAD_LINE_SIZE, TRIAD_LINE_SIZE) ||
		    !media_has(region, triad_mac_offset(geo, page, line), &slot->macs[line],
			       TRIAD_MAC_SIZE))
			return false;
	}
	if (le64_to_cpu(slot->state) != TRIAD_LOG_READY)
		return true;

	for (level = 0; level <= geo->root_level; level++) {
		const union triad_block *block = &slot->record.path[level];
		u64 i = triad_index(page, level);
		const union triad_block *held = triad_tree_in_chip(region, level, i);

		if (held ? memcmp(held, block, sizeof(*block)) :
		    !media_has(region, triad_block_offset(geo, level, i), block, sizeof(*block)))
			return false;
	}
	return true;
}

/*
 * Finish the transactions that were under way, and return how many needed it.  All of a
 * path is persisted, whatever the scheme.  Needs meta_lock.  The slots are freed only
 * when the media is confirmed (confirm.c), so a replay can be repeated until then.
 */
unsigned int triad_log_replay(struct triad_ctl *ctl)
{
	struct triad_region *region = &ctl->region[TRIAD_PERSISTENT];
	unsigned int i, replayed = 0;

	for (i = 0; i < TRIAD_LOG_SLOTS; i++) {
		struct triad_log_slot *slot = &ctl->chip->log[i];
		u64 page = le64_to_cpu(slot->record.page);
		u64 state = le64_to_cpu(slot->state);

		if (state == TRIAD_LOG_FREE || page >= region->geo.pages ||
		    is_in_place(region, slot, page))
			continue;
		if (state == TRIAD_LOG_READY)
			triad_tree_store(region, page, slot->record.path, region->geo.root_level,
					 TRIAD_ALL_LEVELS);
		store_lines(region, page, le64_to_cpu(slot->record.lines), slot->data, slot->macs);
		replayed++;
	}

	/* Recovery must verify the media, and not the copies that were just cached. */
	triad_caches_invalidate(ctl);
	return replayed;
}
