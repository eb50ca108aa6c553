// SPDX-License-Identifier: GPL-2.0
/*
 * Reading, writing, discarding, scrubbing and rekeying one page.  Each gets the page's
 * verified counter block from the tree, checks or encrypts lines under it, and makes
 * any change as a transaction (log.c).  The caller holds the locks of triad_op_begin().
 *
 * A page has 64 lines of 64 bytes.  @lines is a mask of them, and @buf begins at line
 * @first.  A line's counter is its page's major with its own minor, and it is "live" once
 * written.  Lines that fail their MAC are entered in the damage list, which is only a
 * report.  The head of controller/controller.h defines the other terms.
 */

#include <linux/kernel.h>
#include <linux/string.h>

#include "../cipher/cipher.h"
#include "../persist/gate.h"
#include "../persist/prefetch.h"
#include "../trace.h"
#include "../tree/cache.h"
#include "../tree/damage.h"
#include "../tree/tree.h"
#include "log.h"
#include "page.h"

/*
 * The lines to prefetch while the counter is looked up; the rest follow during AES.  A
 * CPU stalls if it is asked for too many at once.
 */
static u64 first_lines(u64 lines)
{
	return lines ? lines & triad_line_range(0, 3 * TRIAD_SECTOR_LINES) << __ffs64(lines) : 0;
}

/*
 * Prefetch the metadata caches' entries for the lowest levels of the page's path.  That
 * takes a lookup of its own, which does not pay for less than a sector.
 */
static __always_inline void prefetch_caches(const struct triad_op *op, u64 lines)
{
	if (hweight64(lines) < TRIAD_SECTOR_LINES)
		return;
	triad_caches_prefetch_tags(op->region, op->page, 0, 3);
	triad_caches_prefetch_blocks(op->region, op->page, 0, 2);
}

/* False if the counter block is lost: it fails to verify, beyond repair.  @counter is then 0. */
static bool get_counter(const struct triad_op *op, struct triad_counter *counter)
{
	union triad_block *path = op->ctx->record.path;
	struct triad_ctl *ctl = op->region->ctl;
	int lost;

	mutex_lock(&ctl->meta_lock);
	lost = triad_tree_load(op->region, op->page, 0, 0, path);
	mutex_unlock(&ctl->meta_lock);

	triad_counter_unpack(counter, &path[0]);
	return lost == TRIAD_NOT_LOST;
}

static u64 skip_empty(const struct triad_op *op)
{
	struct triad_ctl *ctl = op->region->ctl;
	u64 next;

	mutex_lock(&ctl->meta_lock);
	next = triad_tree_skip_empty(op->region, op->page, op->ctx->record.path);
	mutex_unlock(&ctl->meta_lock);
	return next;
}

/* After an emulated power cut, stores are dropped, so a mismatch does not mean damage. */
static void report(const struct triad_op *op, u64 bad, const char *what)
{
	u64 pos = op->page * TRIAD_PAGE_SIZE + __ffs64(bad) * TRIAD_LINE_SIZE;
	struct triad_region *region = op->region;

	if (!triad_powered(region->ctl))
		return;
	triad_count(region, TRIAD_STAT_INTEGRITY_FAILURES, 1);
	trace_triad_integrity_failure(region->id, pos, -1, false);
	pr_err_ratelimited("%s region: the %s at byte %#llx does not verify; it is unreadable until overwritten\n",
			   triad_region_name(region->id), what, pos);
}

/* Copy @lines into op->ctx, and return those that do not verify. */
static u64 load_lines(const struct triad_op *op, const struct triad_counter *counter, u64 lines)
{
	u64 bad;

	triad_load_lines(op->region, op->page, lines, op->ctx->text, op->ctx->macs);
	bad = triad_verify_lines(op, counter, lines);
	if (unlikely(bad))
		report(op, bad, "line");
	return bad;
}

static void zero_lines(u8 *buf, unsigned int first, u64 lines)
{
	while (lines) {
		unsigned int line, run = triad_take_run(&lines, &line);

		memset(buf + (line - first) * TRIAD_LINE_SIZE, 0, run * TRIAD_LINE_SIZE);
	}
}

int triad_page_read(const struct triad_op *op, u64 lines, u8 *buf, unsigned int first)
{
	struct triad_counter counter;
	u64 live, bad;
	int err;

	triad_prefetch_path(op);
	triad_prefetch_lines(op, first_lines(lines));
	prefetch_caches(op, lines);
	if (!get_counter(op, &counter)) {
		report(op, lines, "counter of the line");
		return -EBADMSG;
	}

	live = lines & triad_counter_live(&counter);
	/* As in hardware, the pads are made while the lines are on their way. */
	triad_prefetch_lines(op, live & ~first_lines(lines));
	err = triad_make_pads(op, &counter, live);
	if (err)
		return err;

	bad = load_lines(op, &counter, live);
	triad_damage_update(op, lines & ~bad, bad);
	if (bad)
		return -EBADMSG;

	zero_lines(buf, first, lines & ~live);
	triad_apply_pads(op, live, buf, first);
	return 0;
}

/*
 * Keep damaged lines unreadable under a new counter, by storing a MAC that no line can
 * have.  Spoiling a real MAC would not do, as an attacker could undo that.
 */
static void poison(struct triad_cpu_ctx *ctx, u64 lines)
{
	zero_lines(ctx->text, 0, lines);
	while (lines)
		ctx->macs[triad_take_line(&lines)] = cpu_to_le64(TRIAD_MAC_EMPTY);
}

/*
 * Write @lines under a new major, and re-encrypt every other line that the page has.
 *
 * Say that lines 0 to 2 are live, 0 is being written and 2 is damaged.  Then @kept has
 * 1 and 2, and @bad has 2.  Line 1 is decrypted before the counter is renewed, 0 and 1 are
 * encrypted after that, and 2 is poisoned.  One transaction stores all three.  If the counter
 * block is @lost, nothing tells which lines were live, so all but @lines are poisoned.
 */
static int reencrypt(const struct triad_op *op, struct triad_counter *counter, bool lost,
		     u64 lines, const u8 *buf, unsigned int first)
{
	u64 kept = lost ? ~lines : ~lines & triad_counter_live(counter);
	u64 bad = lost ? kept : load_lines(op, counter, kept);
	struct triad_cpu_ctx *ctx = op->ctx;
	int err;

	err = triad_make_pads(op, counter, kept & ~bad);
	if (err)
		return err;
	triad_apply_pads(op, kept & ~bad, ctx->plain, 0);

	err = triad_counter_renew(op->region, counter, lines | kept) ?:
	      triad_encrypt(op, counter, kept & ~bad, ctx->plain, 0) ?:
	      triad_encrypt(op, counter, lines, buf, first);
	if (err)
		return err;

	poison(ctx, bad);
	triad_commit(op, counter, lines | kept, true);
	if (unlikely(bad))
		triad_damage_update(op, 0, bad);
	return 0;
}

static int transact(const struct triad_op *op, u64 lines, const u8 *buf, unsigned int first)
{
	struct triad_counter counter;
	bool lost;
	int err;

	triad_prefetch_path(op);
	triad_prefetch_path_for_store(op);
	triad_prefetch_for_store(op, first_lines(lines));
	prefetch_caches(op, lines);
	lost = !get_counter(op, &counter);
	triad_prefetch_for_store(op, lines & ~first_lines(lines));
	/* A page that is empty, lost or under the old key needs a new major. */
	if (!triad_counter_is_usable(op->region, &counter))
		return reencrypt(op, &counter, lost, lines, buf, first);

	if (lines & triad_counter_lines_at(&counter, TRIAD_MINOR_MAX)) {
		triad_count(op->region, TRIAD_STAT_OVERFLOWS, 1);
		trace_triad_overflow(op->region->id, op->page);
		return reencrypt(op, &counter, false, lines, buf, first);
	}

	triad_counter_advance(&counter, lines);
	err = triad_encrypt(op, &counter, lines, buf, first);
	if (!err)
		triad_commit(op, &counter, lines, false);
	return err;
}

int triad_page_write(const struct triad_op *op, u64 lines, const u8 *buf, unsigned int first)
{
	bool coalesce = READ_ONCE(op->region->ctl->tunables.coalesce);
	u64 left = lines;

	while (left) {
		u64 now = coalesce ? left : BIT_ULL(__ffs64(left));
		int err = transact(op, now, buf, first);

		if (err)
			return err;
		left &= ~now;
	}
	triad_damage_update(op, lines, 0);
	return 0;
}

/* Empty the page, and return the next before @end_page that may be in use. */
u64 triad_page_discard(const struct triad_op *op, u64 end_page)
{
	static const struct triad_counter empty;
	u64 next = min(skip_empty(op), end_page);

	if (next == op->page) {
		triad_commit(op, &empty, 0, true);
		next++;
	}
	triad_damage_clear_pages(op->region, op->page, next);
	return next;
}

/* Verify the page and the tree above it, and return the next page to look at. */
u64 triad_page_scrub(const struct triad_op *op)
{
	union triad_block *path = op->ctx->record.path;
	struct triad_ctl *ctl = op->region->ctl;
	struct triad_counter counter;
	u64 next, bad;
	int lost;

	mutex_lock(&ctl->meta_lock);
	lost = triad_tree_audit(op->region, op->page, 0, path, &next);
	mutex_unlock(&ctl->meta_lock);
	if (lost != TRIAD_NOT_LOST)
		return next;

	triad_counter_unpack(&counter, &path[0]);
	bad = load_lines(op, &counter, triad_counter_live(&counter));
	triad_damage_update(op, ~bad, bad);
	return next;
}

/* Move the page to the current key, if it has a counter and is not there. */
int triad_page_rekey(const struct triad_op *op, u64 *next)
{
	struct triad_counter counter;

	*next = skip_empty(op);
	if (*next != op->page)
		return 0;

	++*next;
	if (!get_counter(op, &counter) || triad_key_slot(&counter) == op->region->key_slot)
		return 0;
	return reencrypt(op, &counter, false, 0, NULL, 0);
}
