// SPDX-License-Identifier: GPL-2.0
/*
 * selective: counters are persisted for the persistent region only, and the key
 * does not change.  The non-persistent region's counters start again after a
 * crash, so its pads repeat: this is the design that the paper attacks.
 */

#include "../recovery.h"
#include "table.h"

static u32 selective_persist(const struct triad_update *update)
{
	return triad_is_persistent(update->region) ? TRIAD_LEVELS_TO(0) : 0;
}

static void selective_recover(struct triad_region *region)
{
	triad_recover_from(region, 0);
}

const struct triad_scheme triad_scheme_selective = {
	.name		= "selective",
	.guarantees	= TRIAD_KEEPS_WRITES,
	.persist	= selective_persist,
	.recover	= selective_recover,
};
