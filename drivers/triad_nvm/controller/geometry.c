// SPDX-License-Identifier: GPL-2.0
/* The layout of a region, which follows from its size alone. */

#include <linux/errno.h>
#include <linux/kernel.h>
#include <linux/string.h>

#include "geometry.h"

/* Lay out @pages pages of data, and tell whether they fit. */
static bool lay_out(struct triad_geometry *geo, u64 pages)
{
	unsigned int level;

	geo->pages = pages;
	geo->macs = triad_line_offset(pages, 0);
	geo->offset[0] = triad_mac_offset(geo, pages, 0);
	geo->blocks[0] = pages;

	for (level = 0; geo->blocks[level] > 1; level++) {
		geo->offset[level + 1] = triad_block_offset(geo, level, geo->blocks[level]);
		geo->blocks[level + 1] = DIV_ROUND_UP(geo->blocks[level], TRIAD_ARITY);
	}
	geo->root_level = level;

	return geo->offset[level] <= triad_superblock_offset(geo, 1);
}

int triad_geometry_init(struct triad_geometry *geo, u64 size)
{
	u64 pages;

	memset(geo, 0, sizeof(*geo));
	if (size < TRIAD_REGION_MIN || size > TRIAD_REGION_MAX || size % TRIAD_PAGE_SIZE)
		return -EINVAL;
	geo->size = size;

	/* MACs and tree come to a seventh of the data, so this is just above. */
	pages = round_up(size / TRIAD_PAGE_SIZE * 7 / 8, TRIAD_ARITY);
	while (!lay_out(geo, pages))
		pages -= TRIAD_ARITY;
	return 0;
}
