// SPDX-License-Identifier: GPL-2.0
/*
 * Recording which pages and lines the traces touch.  The controller never reads an
 * empty line, so these must be written before a run; writing only these lets a huge
 * simulated device fit in memory.
 */

#include <stdlib.h>

#include <controller/lines.h>

#include "footprint.h"
#include "sparse.h"

struct page_use {
	u64 lines;
	u64 writes;
};

void footprint_init(struct footprint *footprint, u64 bytes)
{
	*footprint = (struct footprint) { .limit = bytes / TRIAD_PAGE_SIZE };
	if (bytes)
		footprint->use = map_sparse(footprint->limit * sizeof(*footprint->use));
}

void footprint_exit(struct footprint *footprint)
{
	if (footprint->limit)
		munmap(footprint->use, footprint->limit * sizeof(*footprint->use));
	free(footprint->pages);
}

void footprint_add(struct footprint *footprint, u64 page, u64 lines, bool write)
{
	struct page_use *use = &footprint->use[page];

	if (!use->lines) {
		if (footprint->count == footprint->room) {
			footprint->room = 2 * footprint->room ?: 1024;
			footprint->pages = resize(footprint->pages, footprint->room * sizeof(u64));
		}
		footprint->pages[footprint->count++] = page;
	}
	use->lines |= lines;
	use->writes += write;
}

/* For qsort() and bsearch() */
int compare_pages(const void *a, const void *b)
{
	return (*(const u64 *)a > *(const u64 *)b) - (*(const u64 *)a < *(const u64 *)b);
}

void footprint_sort(struct footprint *footprint)
{
	if (footprint->count)
		qsort(footprint->pages, footprint->count, sizeof(u64), compare_pages);
}

/*
 * A bit for each line of @page to write before a run.  The controller reads only the lines
 * that it is asked for, until a line's minor counter overflows and the whole page is
 * re-encrypted.  Filling leaves each minor at 1, so that takes TRIAD_MINOR_MAX writes.
 */
u64 footprint_lines(const struct footprint *footprint, u64 page)
{
	const struct page_use *use = &footprint->use[page];

	return use->writes < TRIAD_MINOR_MAX ? use->lines : TRIAD_ALL_LINES;
}

/*
 * Count the tree blocks of @level whose first page is untouched and whose parent covers a
 * written page, and pass that first page to @visit, unless NULL.  @footprint is sorted.
 */
u64 footprint_siblings(const struct footprint *footprint, const struct triad_geometry *geo,
		       unsigned int level, void (*visit)(void *arg, u64 page), void *arg)
{
	u64 i, page, end = 0, count = 0;

	for (i = 0; i < footprint->count; i++) {
		u64 parent = triad_index(footprint->pages[i], level + 1);

		if (footprint->pages[i] < end || !footprint->use[footprint->pages[i]].writes)
			continue;
		end = triad_end_page(geo, level + 1, parent);
		for (page = triad_first_page(level + 1, parent); page < end;
		     page += triad_first_page(level, 1)) {
			if (page < footprint->limit && footprint->use[page].lines)
				continue;
			count++;
			if (visit)
				visit(arg, page);
		}
	}
	return count;
}
