// SPDX-License-Identifier: GPL-2.0
/*
 * The scheme selective, which is insecure, and is here for the paper's attack on it.
 * It persists the counters of the persistent region only, and never changes the other
 * region's key.  That region's counters start again after a crash, so its encryption
 * pads repeat.  The head of controller/controller.h defines the terms.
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
