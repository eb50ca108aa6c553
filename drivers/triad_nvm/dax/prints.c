// SPDX-License-Identifier: GPL-2.0
/*
 * Telling which lines of a resident page the controller does not have.
 *
 * A line's print is a keyed hash of what the controller has.  But a page that
 * write(2) replaced altogether is *sampled*: each print is just a word of its
 * line.  A sample can show that a line has changed, and never that it has not.
 * When that must be known, the hashes are made from the controller's own copy.
 */

#include <linux/kernel.h>

#include "cache.h"
#include "controller/simd/simd.h"
#include "record.h"

static __le64 *prints_of(struct triad_dax *dax, u64 page)
{
	return dax->prints + page * TRIAD_PAGE_LINES;
}

/* Both arrays are a page's.  The prints of the other lines may be spoilt. */
static __always_inline void hash(struct triad_dax *dax, const u8 *text, u64 lines, __le64 *prints)
{
	const struct triad_batch batch = { .key = &dax->print_key, .suffix = TRIAD_SUFFIX_NONE };

	triad_hash_lines(&batch, text, lines, prints);
}

/* @text is what the controller has, and nobody is storing to it. */
void triad_dax_hash_page(struct triad_dax *dax, u64 page, const u8 *text)
{
	hash(dax, text, TRIAD_ALL_LINES, prints_of(dax, page));
	clear_bit(page, dax->sampled);
}

/* Give a sampled page its hashes, unless it is damaged or the power is off. */
static bool unsample(struct triad_dax *dax, u64 page)
{
	u8 *snapshot = stripe_of(dax, page)->snapshot;

	if (triad_peek(dax->ctl, TRIAD_PERSISTENT, page, snapshot))
		return false;
	triad_dax_hash_page(dax, page, snapshot);
	return true;
}

/* Those of @lines of @text whose hashes have changed; the stripe gets the new ones. */
static __always_inline u64 hashes_changed(struct triad_dax *dax, u64 page, u64 lines,
					  const u8 *text)
{
	__le64 *now = stripe_of(dax, page)->prints;
	u64 changed = 0;

	hash(dax, text, lines, now);
	while (lines) {
		unsigned int line = triad_take_line(&lines);

		if (now[line] != prints_of(dax, page)[line])
			changed |= BIT_ULL(line);
	}
	return changed;
}

u64 triad_dax_changed_lines(struct triad_dax *dax, u64 page)
{
	const u8 *text = text_of(dax, page);

	if (test_bit(page, dax->sampled) && !unsample(dax, page))
		return samples_changed(text, TRIAD_ALL_LINES, prints_of(dax, page));
	return hashes_changed(dax, page, TRIAD_ALL_LINES, text);
}

static bool is_damaged(struct triad_dax *dax, u64 page)
{
	u64 pos, len;

	return triad_next_damage(dax->ctl, TRIAD_PERSISTENT, page * TRIAD_PAGE_SIZE, &pos, &len) &&
	       pos / TRIAD_PAGE_SIZE <= page;
}

/* A sampled page is dear to compare.  There is no need if the hooks saw every store to it. */
bool triad_dax_is_settled(struct triad_dax *dax, u64 page)
{
	return test_bit(page, dax->sampled) && !test_bit(page, dax->faulted) &&
	       !is_damaged(dax, page);
}

static int write_hashed(struct triad_dax *dax, u64 page, u64 lines, const u8 *text, bool force)
{
	struct triad_dax_stripe *stripe = stripe_of(dax, page);
	unsigned int line;
	u64 changed;
	int err;

	/* A mapping may be storing to the lines, so one copy is both hashed and written. */
	copy_lines(stripe->snapshot, text, lines);
	changed = hashes_changed(dax, page, lines, stripe->snapshot);

	/* Where the media is known to be bad, the same bytes are a change too. */
	if (changed != lines && (force || is_damaged(dax, page)))
		changed = lines;
	if (!changed)
		return 0;

	triad_changes_add(PFN_PHYS(page), TRIAD_PAGE_SIZE);
	err = triad_write_lines(dax->ctl, TRIAD_PERSISTENT, page, changed, stripe->snapshot);
	while (!err && changed) {
		line = triad_take_line(&changed);
		prints_of(dax, page)[line] = stripe->prints[line];
	}
	return err;
}

/* Send those of @lines of @text that changed, or all if @force, to the controller. */
int triad_dax_write_changes(struct triad_dax *dax, u64 page, u64 lines, const u8 *text, bool force)
{
	__le64 *prints = prints_of(dax, page);

	if (!test_bit(page, dax->sampled) ||
	    (!force && samples_changed(text, lines, prints) != lines && unsample(dax, page)))
		return write_hashed(dax, page, lines, text, force);

	/* No copy is needed: a store that races with this can only cause a needless write. */
	take_samples(text, lines, prints);
	triad_changes_add(PFN_PHYS(page), TRIAD_PAGE_SIZE);
	return triad_write_lines(dax->ctl, TRIAD_PERSISTENT, page, lines, text);
}

/* Samples are plaintext. */
void triad_dax_wipe_prints(struct triad_dax *dax, u64 page)
{
	if (test_and_clear_bit(page, dax->sampled))
		memzero_explicit(prints_of(dax, page), TRIAD_PAGE_LINES * sizeof(*dax->prints));
}
