// SPDX-License-Identifier: GPL-2.0
/*
 * The timing of the units that compute MACs for writes.  The MACs of lines do not depend
 * on each other, nor does the tree on them, so they use any free unit.  Each MAC of a
 * path (a page's counter block and the tree nodes above it) needs the one below it, so a
 * path keeps one unit busy from end to end.
 */

#include <linux/kernel.h>

#include "hashing.h"

/* Compute @count MACs in a row on the unit that is free first, and return when that ends. */
static double use_unit(struct hashing *hashing, double start, u64 count)
{
	unsigned int i, first = 0;

	for (i = 1; i < hashing->units; i++)
		if (hashing->free[i] < hashing->free[first])
			first = i;
	hashing->free[first] = max(start, hashing->free[first]) + count * hashing->mac_ns;
	return hashing->free[first];
}

/* Returns when the MACs of @lines lines, and of a path of @path blocks, are all there. */
double hashing_run(struct hashing *hashing, double start, u64 lines, u64 path)
{
	double done = start;

	if (path) {
		/* Transactions reach the root in order. */
		done = max(use_unit(hashing, start, path), hashing->root_done);
		hashing->root_done = done;
	}
	while (lines--)
		done = max(done, use_unit(hashing, start, 1));
	return done;
}
