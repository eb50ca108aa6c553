/* SPDX-License-Identifier: GPL-2.0 */
/* A page's encryption counters; see counter.c. */
#ifndef _TRIAD_COUNTER_H
#define _TRIAD_COUNTER_H

#include "../core.h"
#include "../lines.h"

/* A page's split counter, unpacked */
struct triad_counter {
	u64 major;
	u8 minor[TRIAD_PAGE_LINES];
};

static inline unsigned int triad_key_slot(const struct triad_counter *counter)
{
	return counter->major >> TRIAD_MAJOR_SLOT_SHIFT;
}

void triad_counter_unpack(struct triad_counter *counter, const union triad_block *block);
void triad_counter_pack(union triad_block *block, const struct triad_counter *counter);
u64 triad_counter_lines_at(const struct triad_counter *counter, u8 minor);
void triad_counter_advance(struct triad_counter *counter, u64 lines);
int triad_counter_renew(struct triad_region *region, struct triad_counter *counter, u64 lines);

/*
 * Whether writes may go on under this major: it must have been handed out under the
 * current key.  Each rekey restarts the serial numbers and skips lost pages, so after two
 * rekeys such a page can name the current key slot with a number not yet handed out.
 */
static inline bool triad_counter_is_usable(const struct triad_region *region,
					   const struct triad_counter *counter)
{
	u64 serial = counter->major & TRIAD_MAJOR_SERIAL;

	return serial && serial < READ_ONCE(region->next_major) &&
	       triad_key_slot(counter) == region->key_slot;
}

/* The lines that were written, and so have ciphertext and a MAC */
static inline u64 triad_counter_live(const struct triad_counter *counter)
{
	return ~triad_counter_lines_at(counter, 0);
}

#endif /* _TRIAD_COUNTER_H */
