/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _TRIAD_COUNTER_H
#define _TRIAD_COUNTER_H

#include <linux/bitops.h>

#include "core.h"

/* A page's split counter, unpacked */
struct triad_counter {
	u64 major;
	u8 minor[TRIAD_PAGE_LINES];
};

/* A set of a page's lines is a u64 with a bit for each. */
#define TRIAD_ALL_LINES	(~0ULL)

static inline u64 triad_line_range(unsigned int first, unsigned int count)
{
	return TRIAD_ALL_LINES >> (TRIAD_PAGE_LINES - count) << first;
}

/* Take the first line out of a set that is not empty. */
static inline unsigned int triad_take_line(u64 *lines)
{
	unsigned int line = __ffs64(*lines);

	*lines &= *lines - 1;
	return line;
}

/* Take the first run of adjacent lines, and return how long it is. */
static inline unsigned int triad_take_run(u64 *lines, unsigned int *first)
{
	unsigned int count;
	u64 gaps;

	*first = __ffs64(*lines);
	gaps = ~(*lines >> *first);
	count = gaps ? __ffs64(gaps) : TRIAD_PAGE_LINES;
	*lines &= ~triad_line_range(*first, count);
	return count;
}

static inline unsigned int triad_key_slot(const struct triad_counter *counter)
{
	return counter->major >> TRIAD_MAJOR_SLOT_SHIFT;
}

void triad_counter_unpack(struct triad_counter *counter, const union triad_block *block);
void triad_counter_pack(union triad_block *block, const struct triad_counter *counter);
u64 triad_counter_lines_at(const struct triad_counter *counter, u8 minor);
void triad_counter_advance(struct triad_counter *counter, u64 lines);
bool triad_counter_is_usable(const struct triad_region *region,
			     const struct triad_counter *counter);
int triad_counter_renew(struct triad_region *region, struct triad_counter *counter, u64 lines);

/* The lines that were written, and so have ciphertext and a MAC */
static inline u64 triad_counter_live(const struct triad_counter *counter)
{
	return ~triad_counter_lines_at(counter, 0);
}

#endif /* _TRIAD_COUNTER_H */
