// SPDX-License-Identifier: GPL-2.0
/*
 * The scheme triad-N, the paper's design.  A write to the persistent region stores its
 * counter block and tree levels 1 to N to the media, and recovery rebuilds the levels
 * above.  The non-persistent region's blocks stay in the write-back caches.  The head of
 * controller/controller.h defines the terms.
 */

#include "../recovery.h"
#include "table.h"

static u32 triad_persist(const struct triad_update *update)
{
	const struct triad_region *region = update->region;

	return triad_is_persistent(region) ? TRIAD_LEVELS_TO(region->ctl->scheme_level) : 0;
}

static void triad_recover(struct triad_region *region)
{
	triad_recover_from(region, region->ctl->scheme_level);
}

const struct triad_scheme triad_scheme_triad = {
	.name		= "triad",
	.numbered	= true,
	.guarantees	= TRIAD_KEEPS_WRITES | TRIAD_FRESH_PADS | TRIAD_BOUNDS_DAMAGE,
	.persist	= triad_persist,
	.recover	= triad_recover,
};
