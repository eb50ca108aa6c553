/* SPDX-License-Identifier: GPL-2.0 */
/* What the parts of the cache share.  Functions that take a page need its stripe locked. */
#ifndef _TRIAD_DAX_CACHE_H
#define _TRIAD_DAX_CACHE_H

#include <linux/string.h>

#include "controller/lines.h"
#include "dax.h"

static inline struct triad_dax_stripe *stripe_of(struct triad_dax *dax, u64 page)
{
	return &dax->stripe[page % TRIAD_DAX_STRIPES];
}

static inline u8 *text_of(struct triad_dax *dax, u64 page)
{
	return dax->text + page * TRIAD_PAGE_SIZE;
}

static __always_inline void copy_lines(u8 *to, const u8 *from, u64 lines)
{
	while (lines) {
		unsigned int first, count = triad_take_run(&lines, &first);

		memcpy(to + first * TRIAD_LINE_SIZE, from + first * TRIAD_LINE_SIZE,
		       count * TRIAD_LINE_SIZE);
	}
}

/* A line's last word, as the first is more often a header that stays the same */
static __always_inline __le64 sample_of(const u8 *text, unsigned int line)
{
	return READ_ONCE(((const __le64 *)(text + (line + 1) * TRIAD_LINE_SIZE))[-1]);
}

static __always_inline void take_samples(const u8 *text, u64 lines, __le64 *samples)
{
	while (lines) {
		unsigned int line = triad_take_line(&lines);

		samples[line] = sample_of(text, line);
	}
}

static __always_inline u64 samples_changed(const u8 *text, u64 lines, const __le64 *samples)
{
	u64 changed = 0;

	while (lines) {
		unsigned int line = triad_take_line(&lines);

		changed |= (u64)(sample_of(text, line) != samples[line]) << line;
	}
	return changed;
}

/* prints.c */
void triad_dax_hash_page(struct triad_dax *dax, u64 page, const u8 *text);
u64 triad_dax_changed_lines(struct triad_dax *dax, u64 page);
int triad_dax_write_changes(struct triad_dax *dax, u64 page, u64 lines, const u8 *text, bool force);
void triad_dax_wipe_prints(struct triad_dax *dax, u64 page);

int triad_dax_write_back_locked(struct triad_dax *dax, u64 page, u64 lines, bool force);
void __triad_dax_dequeue(struct triad_dax *dax, u64 page, u64 lines);

/* Once a line has been written, an older copy of it must never be. */
static inline void triad_dax_dequeue(struct triad_dax *dax, u64 page, u64 lines)
{
	if (!xa_empty(&dax->queue))
		__triad_dax_dequeue(dax, page, lines);
}

#endif /* _TRIAD_DAX_CACHE_H */
