// SPDX-License-Identifier: GPL-2.0
/*
 * osiris: under a triad-2 tree, a counter block is persisted only when a minor
 * reaches a multiple of the interval, or the major changes.  A stale minor is
 * then less than an interval behind, and is found by trying values until the
 * line's MAC matches, where Osiris itself uses the line's ECC.
 */

#include "../cipher/cipher.h"
#include "../recovery.h"
#include "../tree/rebuild.h"
#include "table.h"

#define OSIRIS_LEVEL	2

static u32 osiris_persist(const struct triad_update *update)
{
	unsigned int interval = READ_ONCE(update->region->ctl->tunables.osiris_interval);
	bool due = update->new_major;
	u64 lines = update->lines;

	if (!triad_is_persistent(update->region))
		return 0;
	while (lines && !due)
		due = !(update->counter->minor[triad_take_line(&lines)] % interval);
	return due ? TRIAD_LEVELS_TO(OSIRIS_LEVEL) : TRIAD_LEVELS_TO(OSIRIS_LEVEL) & ~BIT(0);
}

static bool find_minors(struct triad_region *region, u64 page, u64 mac, union triad_block *block,
			unsigned int tries)
{
	struct triad_counter counter;

	triad_counter_unpack(&counter, block);
	triad_find_minors(region, page, &counter, TRIAD_ALL_LINES, tries);
	triad_counter_pack(block, &counter);

	/* An old line matches its old minor too: only the tree can tell. */
	return triad_block_mac(region, 0, page, block) == mac;
}

/*
 * A minor can be further off if the interval was longer when it was written, or
 * if the block's eviction was torn, since minors straddle words.
 */
static bool osiris_find_counter(struct triad_region *region, u64 page, u64 mac,
				union triad_block *block)
{
	unsigned int interval = READ_ONCE(region->ctl->tunables.osiris_interval);

	return find_minors(region, page, mac, block, interval) ||
	       find_minors(region, page, mac, block, TRIAD_MINOR_MAX + 1);
}

static void osiris_recover(struct triad_region *region)
{
	triad_recover_from(region, OSIRIS_LEVEL);
	triad_recover_audit(region, 0);
}

const struct triad_scheme triad_scheme_osiris = {
	.name		= "osiris",
	.guarantees	= TRIAD_KEEPS_WRITES | TRIAD_FRESH_PADS,
	.persist	= osiris_persist,
	.recover	= osiris_recover,
	.find_counter	= osiris_find_counter,
};
