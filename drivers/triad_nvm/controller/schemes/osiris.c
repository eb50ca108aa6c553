// SPDX-License-Identifier: GPL-2.0
/*
 * osiris: under a triad-2 tree, a counter block is persisted only when a minor
 * reaches a multiple of the interval, or the major changes.  A stale minor is
 * then less than an interval behind, and is found by trying values until the
 * line's MAC matches, where Osiris itself uses the line's ECC.
 */

#include "../cipher.h"
#include "../gate.h"
#include "../recovery.h"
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

/* Try @tries values from the stored one on; if none fits, that one stays. */
static void find_minor(struct triad_region *region, u64 page, unsigned int line,
		       struct triad_counter *counter, unsigned int tries)
{
	u8 text[TRIAD_LINE_SIZE], stored = counter->minor[line];
	unsigned int i;
	__le64 mac;

	triad_gate_load(region, TRIAD_DATA, triad_line_offset(page, line), text, sizeof(text));
	triad_gate_load(region, TRIAD_MAC, triad_mac_offset(&region->geo, page, line), &mac,
			sizeof(mac));

	for (i = 0; i < tries; i++) {
		counter->minor[line] = (stored + i) & TRIAD_MINOR_MAX;
		if (triad_line_mac(region, page, line, counter, text) == le64_to_cpu(mac))
			return;
	}
	counter->minor[line] = stored;
}

static bool find_minors(struct triad_region *region, u64 page, u64 mac, union triad_block *block,
			unsigned int tries)
{
	struct triad_counter counter;
	unsigned int line;

	triad_counter_unpack(&counter, block);
	for (line = 0; line < TRIAD_PAGE_LINES; line++)
		find_minor(region, page, line, &counter, tries);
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
