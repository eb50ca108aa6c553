/* SPDX-License-Identifier: GPL-2.0 */
/* What the traces touch of a region, and so what has to hold data before they run. */
#ifndef _TRIADCTL_FOOTPRINT_H
#define _TRIADCTL_FOOTPRINT_H

#include <controller/geometry.h>

/*
 * Of one region.  @use is sparse, with an entry for each of its @limit pages.  @pages
 * lists the @count that are touched, and has @room for so many in all.
 */
struct footprint {
	struct page_use *use;
	u64 limit;
	u64 *pages;
	u64 count;
	u64 room;
};

void footprint_init(struct footprint *footprint, u64 bytes);
void footprint_exit(struct footprint *footprint);
void footprint_add(struct footprint *footprint, u64 page, u64 lines, bool write);
int compare_pages(const void *a, const void *b);
void footprint_sort(struct footprint *footprint);
u64 footprint_lines(const struct footprint *footprint, u64 page);
u64 footprint_siblings(const struct footprint *footprint, const struct triad_geometry *geo,
		       unsigned int level, void (*visit)(void *arg, u64 page), void *arg);

#endif
