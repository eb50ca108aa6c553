// SPDX-License-Identifier: GPL-2.0
/*
 * The scheme strict: every write stores its counter block and all tree nodes above it
 * to the media, in both regions.  Writes cost the most, and recovery has nothing to
 * rebuild.  The head of controller/controller.h defines the terms.
 */

#include "../recovery.h"
#include "table.h"

static u32 strict_persist(const struct triad_update *update)
{
	return TRIAD_ALL_LEVELS;
}

static void strict_recover(struct triad_region *region)
{
	triad_recover_from(region, region->geo.root_level - 1);
}

const struct triad_scheme triad_scheme_strict = {
	.name		= "strict",
	.guarantees	= TRIAD_KEEPS_WRITES | TRIAD_FRESH_PADS | TRIAD_BOUNDS_DAMAGE,
	.persist	= strict_persist,
	.recover	= strict_recover,
};
