// SPDX-License-Identifier: GPL-2.0
/*
 * The pages of the DAX cache, which holds the plaintext that DAX mappings point at.
 *
 * Each page of the device has a fixed place here.  It becomes resident, verified and
 * decrypted, when DAX first asks for it.  From then on the cache has its latest value,
 * for bios too; bios make no page resident.  Programs store to it unseen, so a keyed
 * hash of each line, as the controller has it, tells later which lines have changed.
 *
 * A page cannot be taken away while the device is open, since a copy or a fault may be
 * using it.  So one that is dropped keeps its bytes and can still be written back, but
 * is read from the media again, and has to verify, before it is handed out.
 */

#include <linux/kernel.h>
#include <linux/sched.h>
#include <linux/string.h>

#include "compat.h"
#include "controller/lines.h"
#include "controller/simd/simd.h"
#include "dax.h"

static struct triad_dax_stripe *stripe_of(struct triad_dax *dax, u64 page)
{
	return &dax->stripe[page % TRIAD_DAX_STRIPES];
}

static u8 *text_of(struct triad_dax *dax, u64 page)
{
	return dax->text + page * TRIAD_PAGE_SIZE;
}

static __le64 *hashes_of(struct triad_dax *dax, u64 page)
{
	return dax->line_hashes + page * TRIAD_PAGE_LINES;
}

/* @text and @hashes are a whole page's.  The hashes of the other lines may be overwritten. */
static __always_inline void hash_lines(struct triad_dax *dax, const u8 *text, u64 lines,
				       __le64 *hashes)
{
	const struct triad_batch batch = { .key = &dax->hash_key, .suffix = TRIAD_SUFFIX_NONE };

	triad_hash_lines(&batch, text, lines, hashes);
}

/* Those of @lines of @text that the controller does not have; the stripe gets their hashes. */
static __always_inline u64 changed_lines(struct triad_dax *dax, u64 page, u64 lines,
					 const u8 *text)
{
	__le64 *now = stripe_of(dax, page)->hashes;
	u64 changed = 0;

	hash_lines(dax, text, lines, now);
	while (lines) {
		unsigned int line = triad_take_line(&lines);

		if (now[line] != hashes_of(dax, page)[line])
			changed |= BIT_ULL(line);
	}
	return changed;
}

static void set_verified(struct triad_dax *dax, u64 page, bool on)
{
	if (test_bit(page, dax->verified) == on)
		return;
	/* Pairs with test_bit_acquire() in triad_direct_access(). */
	smp_mb__before_atomic();
	change_bit(page, dax->verified);
	atomic_long_add(on ? 1 : -1, &dax->nr_resident);
}

/* Make a page resident, or verify one that was dropped; -EBADMSG if any of it is bad. */
int triad_dax_fill(struct triad_dax *dax, u64 page)
{
	struct triad_dax_stripe *stripe = stripe_of(dax, page);
	bool resident;
	int err = 0;

	mutex_lock(&stripe->lock);
	if (test_bit(page, dax->verified))
		goto out;

	resident = test_bit(page, dax->resident);
	err = triad_read(dax->ctl, TRIAD_PERSISTENT, page * TRIAD_PAGE_SIZE,
			 resident ? stripe->snapshot : text_of(dax, page), TRIAD_PAGE_SIZE);
	if (err)
		goto out;
	if (!resident) {
		hash_lines(dax, text_of(dax, page), TRIAD_ALL_LINES, hashes_of(dax, page));
		set_bit(page, dax->resident);
		WRITE_ONCE(dax->has_pages, true);
	}
	set_verified(dax, page, true);
out:
	mutex_unlock(&stripe->lock);
	return err;
}

/* Drop the pages from @page up to @end.  Returns how many stay, as they have unflushed stores. */
u64 triad_dax_drop(struct triad_dax *dax, unsigned long page, unsigned long end)
{
	u64 kept = 0;

	for_each_set_bit_from(page, dax->verified, end) {
		mutex_lock(&stripe_of(dax, page)->lock);
		if (changed_lines(dax, page, TRIAD_ALL_LINES, text_of(dax, page)))
			kept++;
		else
			set_verified(dax, page, false);
		mutex_unlock(&stripe_of(dax, page)->lock);
		cond_resched();
	}
	triad_unmap_dax_files();
	return kept;
}

static bool is_damaged(struct triad_dax *dax, u64 page)
{
	u64 pos, len;

	return triad_next_damage(dax->ctl, TRIAD_PERSISTENT, page * TRIAD_PAGE_SIZE, &pos, &len) &&
	       pos / TRIAD_PAGE_SIZE <= page;
}

static __always_inline void copy_lines(u8 *to, const u8 *from, u64 lines)
{
	while (lines) {
		unsigned int first, count = triad_take_run(&lines, &first);

		memcpy(to + first * TRIAD_LINE_SIZE, from + first * TRIAD_LINE_SIZE,
		       count * TRIAD_LINE_SIZE);
	}
}

/* Send those of @lines that have changed, or all if @force, to the controller. */
static int write_back_locked(struct triad_dax *dax, u64 page, u64 lines, bool force)
{
	struct triad_dax_stripe *stripe = stripe_of(dax, page);
	unsigned int line;
	u64 changed;
	int err;

	/* A mapping may be storing to the lines, so one copy is both hashed and written. */
	copy_lines(stripe->snapshot, text_of(dax, page), lines);
	changed = changed_lines(dax, page, lines, stripe->snapshot);

	/* Unchanged lines repair damage on the media, unless the cache has dropped the page. */
	if (changed != lines && (force || (test_bit(page, dax->verified) && is_damaged(dax, page))))
		changed = lines;
	if (!changed)
		return 0;

	triad_observe(dax, changed, PFN_PHYS(page), TRIAD_PAGE_SIZE);
	err = triad_write_lines(dax->ctl, TRIAD_PERSISTENT, page, changed, stripe->snapshot);
	while (!err && changed) {
		line = triad_take_line(&changed);
		hashes_of(dax, page)[line] = stripe->hashes[line];
	}
	return err;
}

int triad_dax_write_back(struct triad_dax *dax, u64 page, u64 lines)
{
	struct triad_dax_stripe *stripe = stripe_of(dax, page);
	int err = 0;

	mutex_lock(&stripe->lock);
	if (test_bit(page, dax->resident))
		err = write_back_locked(dax, page, lines, false);
	mutex_unlock(&stripe->lock);
	return err;
}

/* The lines that a crash would lose */
u64 triad_dax_dirty_lines(struct triad_dax *dax, u64 page)
{
	struct triad_dax_stripe *stripe = stripe_of(dax, page);
	u64 lines = 0;

	mutex_lock(&stripe->lock);
	if (test_bit(page, dax->resident))
		lines = changed_lines(dax, page, TRIAD_ALL_LINES, text_of(dax, page));
	mutex_unlock(&stripe->lock);
	return lines;
}

static void set_needs_recheck(struct triad_dax *dax, u64 page, bool on)
{
	if (test_bit(page, dax->needs_recheck) == on)
		return;
	change_bit(page, dax->needs_recheck);
	atomic_long_add(on ? 1 : -1, &dax->nr_needs_recheck);
}

/*
 * A write-back for dax_flush(), after which the kernel takes the page for clean.  But
 * whoever has it pinned, such as a direct read, may still store to it, and tells nobody.
 * So it needs rechecking, until all of it has been written back after the last pin.
 */
int triad_dax_flush_page(struct triad_dax *dax, u64 page, u64 lines)
{
	struct triad_dax_stripe *stripe = stripe_of(dax, page);
	int err = 0;

	mutex_lock(&stripe->lock);
	if (test_bit(page, dax->resident)) {
		bool pinned = triad_folio_pinned(triad_dax_folio(dax, page));

		/* Pairs with the barrier in dropping a pin, which follows its stores. */
		smp_rmb();
		triad_observe(dax, flushed, page, lines, TRIAD_DOMAIN_DAX, NULL);
		err = write_back_locked(dax, page, lines, false);
		if (pinned || err || lines == TRIAD_ALL_LINES)
			set_needs_recheck(dax, page, pinned || err);
	}
	mutex_unlock(&stripe->lock);
	return err;
}

static int read_locked(struct triad_dax *dax, u64 pos, u8 *dst, size_t len)
{
	u64 page = pos / TRIAD_PAGE_SIZE;

	if (!test_bit(page, dax->verified)) {
		int err = triad_read(dax->ctl, TRIAD_PERSISTENT, pos, dst, len);

		if (err || !test_bit(page, dax->resident))
			return err;
	}
	if (!triad_running(dax->ctl))
		return -EIO;
	memcpy(dst, dax->text + pos, len);
	return 0;
}

static int write_locked(struct triad_dax *dax, u64 pos, const u8 *src, size_t len)
{
	u64 page = pos / TRIAD_PAGE_SIZE;

	triad_observe(dax, changed, pos, len);
	if (!test_bit(page, dax->resident))
		return triad_write(dax->ctl, TRIAD_PERSISTENT, pos, src, len);

	memcpy(dax->text + pos, src, len);
	return write_back_locked(dax, page, triad_lines_of(pos % TRIAD_PAGE_SIZE, len), true);
}

static int transfer(struct triad_dax *dax, u64 pos, size_t len, u8 *dst, const u8 *src)
{
	int err = (pos | len) % TRIAD_LINE_SIZE ? -EINVAL : 0;
	size_t done, step;

	for (done = 0; !err && done < len; done += step, pos += step) {
		struct triad_dax_stripe *stripe = stripe_of(dax, pos / TRIAD_PAGE_SIZE);

		step = min_t(size_t, len - done, TRIAD_PAGE_SIZE - pos % TRIAD_PAGE_SIZE);
		mutex_lock(&stripe->lock);
		err = dst ? read_locked(dax, pos, dst + done, step) :
			    write_locked(dax, pos, src + done, step);
		mutex_unlock(&stripe->lock);
	}
	return err;
}

int triad_dax_read(struct triad_dax *dax, u64 pos, void *buf, size_t len)
{
	return transfer(dax, pos, len, buf, NULL);
}

int triad_dax_write(struct triad_dax *dax, u64 pos, const void *buf, size_t len)
{
	return transfer(dax, pos, len, NULL, buf);
}

static int zero_resident(struct triad_dax *dax, u64 page)
{
	struct triad_dax_stripe *stripe = stripe_of(dax, page);
	int err;

	mutex_lock(&stripe->lock);
	err = triad_zero(dax->ctl, TRIAD_PERSISTENT, page * TRIAD_PAGE_SIZE, TRIAD_PAGE_SIZE);
	if (!err) {
		memset(text_of(dax, page), 0, TRIAD_PAGE_SIZE);
		hash_lines(dax, page_address(ZERO_PAGE(0)), TRIAD_ALL_LINES, hashes_of(dax, page));
	}
	mutex_unlock(&stripe->lock);
	return err;
}

/*
 * The controller skips what is empty, so it is given the whole range at once.  Taking each
 * stripe's lock then waits for any triad_dax_fill() that read the old data, so that the last
 * loop finds its page resident.  A resident page is zeroed on the media again, in case it was
 * written back in between.
 */
static int zero_pages(struct triad_dax *dax, unsigned long page, unsigned long end)
{
	unsigned long i;
	int err;

	err = triad_zero(dax->ctl, TRIAD_PERSISTENT, page * TRIAD_PAGE_SIZE,
			 (end - page) * TRIAD_PAGE_SIZE);

	for (i = page; i < min(end, page + TRIAD_DAX_STRIPES); i++) {
		mutex_lock(&stripe_of(dax, i)->lock);
		mutex_unlock(&stripe_of(dax, i)->lock);
	}
	for_each_set_bit_from(page, dax->resident, end) {
		err = err ?: zero_resident(dax, page);
		cond_resched();
	}
	return err;
}

int triad_dax_zero(struct triad_dax *dax, u64 pos, u64 len)
{
	const void *zeros = page_address(ZERO_PAGE(0));
	u64 head = min(round_up(pos, TRIAD_PAGE_SIZE) - pos, len);
	u64 tail = (len - head) % TRIAD_PAGE_SIZE;
	u64 end = pos + len - tail;

	triad_observe(dax, changed, pos, len);
	return triad_dax_write(dax, pos, zeros, head) ?:
	       zero_pages(dax, (pos + head) / TRIAD_PAGE_SIZE, end / TRIAD_PAGE_SIZE) ?:
	       triad_dax_write(dax, end, zeros, tail);
}

/* Forget and erase every page.  Nothing may map them. */
void triad_dax_wipe(struct triad_dax *dax)
{
	unsigned long page;

	WRITE_ONCE(dax->has_pages, false);
	for_each_set_bit(page, dax->resident, dax->pages) {
		struct triad_dax_stripe *stripe = stripe_of(dax, page);

		mutex_lock(&stripe->lock);
		clear_bit(page, dax->resident);
		set_verified(dax, page, false);
		set_needs_recheck(dax, page, false);
		memzero_explicit(text_of(dax, page), TRIAD_PAGE_SIZE);
		memzero_explicit(stripe->snapshot, TRIAD_PAGE_SIZE);
		mutex_unlock(&stripe->lock);
		cond_resched();
	}
}
