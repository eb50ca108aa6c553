// SPDX-License-Identifier: GPL-2.0
/*
 * Finding a program's plain stores to DAX mappings, which nothing reports.
 *
 * When a page is faulted in, the recorder makes a copy of it.  Before each fence it logs
 * the lines that differ from that copy.  So that this does not take longer the more a
 * program has mapped, a page that has not changed for some fences is unmapped again, and
 * its copy dropped.  The program's next access to it faults, and brings it back.
 */

#include <linux/pagemap.h>
#include <linux/slab.h>
#include <linux/xarray.h>

#include "compat.h"
#include "controller/lines.h"
#include "record.h"

/* A fault costs about as much as comparing the page this many times. */
#define IDLE_FENCES	32

/* @bytes is the page as the log has it, and @idle the fences since it last changed. */
struct copy {
	u8 *bytes;
	unsigned int idle;
};

/* By page of the device, under the log's lock */
static DEFINE_XARRAY(copies);
static bool any_idle;

/* The pages that this recording has unmapped at some time, under the log's lock */
static DEFINE_XARRAY(unmapped);

static void free_copy(struct copy *copy)
{
	if (copy)
		kfree_sensitive(copy->bytes);
	kfree(copy);
}

void triad_mapped_add(struct triad_dax *dax, u64 page)
{
	struct copy *copy = xa_load(&copies, page);

	if (copy) {
		copy->idle = 0;
		return;
	}
	copy = kzalloc(sizeof(*copy), TRIAD_RECORD_GFP);
	if (copy)
		copy->bytes = kmemdup(dax->text + PFN_PHYS(page), PAGE_SIZE, TRIAD_RECORD_GFP);
	if (!copy || !copy->bytes || xa_insert(&copies, page, copy, TRIAD_RECORD_GFP)) {
		free_copy(copy);
		triad_log_out_of_memory();
	}
}

/* Another thread may be storing, so a line is copied up to 16 times to get it untorn. */
void triad_mapped_log_lines(struct triad_dax *dax, u16 type, u64 page, u64 lines, int domain)
{
	const u8 *text = dax->text + PFN_PHYS(page);
	struct copy *copy = xa_load(&copies, page);
	u8 *scratch = triad_log_scratch();

	if (copy && lines)
		copy->idle = 0;
	while (lines) {
		unsigned int first, len = triad_take_run(&lines, &first) * TRIAD_LINE_SIZE;
		unsigned int start = first * TRIAD_LINE_SIZE, at, tries;

		for (at = start; at < start + len; at += TRIAD_LINE_SIZE) {
			tries = 16;
			do {
				memcpy(scratch + at, text + at, TRIAD_LINE_SIZE);
				barrier();
			} while (memcmp(scratch + at, text + at, TRIAD_LINE_SIZE) && --tries);
		}
		triad_log_event(type, TRIAD_SOURCE_DAX, domain, PFN_PHYS(page) + start,
				scratch + start, len);
		if (copy)
			memcpy(copy->bytes + start, scratch + start, len);
	}
}

static u64 changed_lines(struct triad_dax *dax, u64 page, const struct copy *copy)
{
	const u64 *now = (u64 *)(dax->text + PFN_PHYS(page)), *then = (u64 *)copy->bytes;
	unsigned int line, word;
	u64 lines = 0, bits;

	for (line = 0; line < TRIAD_PAGE_LINES; line++) {
		for (bits = 0, word = 0; word < TRIAD_LINE_SIZE / sizeof(*now); word++)
			bits |= *now++ ^ *then++;
		lines |= (u64)!!bits << line;
	}
	return lines;
}

/* Log the stores that came before @fence.  Those after it are logged at the next. */
void triad_mapped_log_stores(struct triad_dax *dax, const struct triad_fence *fence)
{
	unsigned long page;
	struct copy *copy;

	if (fence->all_later)
		return;
	xa_for_each(&copies, page, copy) {
		u64 lines = changed_lines(dax, page, copy);

		if (page == fence->later_page)
			lines &= ~fence->later_lines;
		if (lines)
			triad_mapped_log_lines(dax, TRIAD_EV_STORE, page, lines, 0);
		else if (++copy->idle >= IDLE_FENCES)
			WRITE_ONCE(any_idle, true);
		cond_resched();
	}
}

/* A bio can hit a page that is or was mapped.  Without @bytes, it writes zeros. */
void triad_mapped_overwrite(u64 pos, const void *bytes, u64 len)
{
	unsigned long page;
	struct copy *copy;

	xa_for_each_range(&copies, page, copy, PFN_DOWN(pos), PFN_DOWN(pos + len - 1)) {
		u64 from = max(pos, PFN_PHYS(page)), to = min(pos + len, PFN_PHYS(page + 1));

		memcpy(copy->bytes + offset_in_page(from),
		       bytes ? bytes + (from - pos) : page_address(ZERO_PAGE(0)), to - from);
	}
}

/* Move @page on to the next one that is to be unmapped, if there is one. */
static bool find_unwanted(unsigned long *page, bool all)
{
	struct copy *copy;

	if (!triad_log_begin())
		return false;
	xa_for_each_start(&copies, *page, copy, *page)
		if (all || copy->idle >= IDLE_FENCES)
			break;
	/* If it cannot be unmapped now, it gets another turn later. */
	if (copy)
		copy->idle = 0;
	triad_log_end();
	return copy;
}

static void drop_copy(struct triad_dax *dax, u64 page)
{
	struct copy *copy;
	u64 lines;

	if (!triad_log_begin())
		return;
	copy = xa_erase(&copies, page);
	lines = copy ? changed_lines(dax, page, copy) : 0;
	triad_mapped_log_lines(dax, TRIAD_EV_STORE, page, lines, 0);
	free_copy(copy);
	if (xa_err(xa_store(&unmapped, page, xa_mk_value(0), TRIAD_RECORD_GFP)))
		triad_log_out_of_memory();
	triad_log_end();
}

/* If so, a fault on @page may be due to the recorder, and not to the program. */
bool triad_mapped_was_unmapped(u64 page)
{
	return xa_load(&unmapped, page);
}

/*
 * A fault holds its file's invalidate lock from before the copy is made until the page is
 * mapped, so with that lock no page can be mapped and have no copy.  A page that is in no
 * file yet may be in the middle of a fault, and one that is pinned can change unmapped.
 * Both keep their copies.
 */
static void unmap_page(struct triad_dax *dax, u64 page)
{
	struct folio *folio = triad_dax_folio(dax, page);
	struct address_space *file;
	struct inode *inode;

	rcu_read_lock();
	file = folio_mapping(folio);
	inode = file ? igrab(file->host) : NULL;
	rcu_read_unlock();
	if (!inode)
		return;

	filemap_invalidate_lock(file);
	if (folio_mapping(folio) == file) {
		unmap_mapping_pages(file, folio->index, 1, false);
		if (!triad_folio_pinned(folio))
			drop_copy(dax, page);
	}
	filemap_invalidate_unlock(file);
	iput(inode);
}

/* Unmap the idle pages, or @all.  The task must hold no lock of a file system. */
void triad_mapped_unmap(struct triad_dax *dax, bool all)
{
	unsigned long page;

	if (!all && !READ_ONCE(any_idle))
		return;
	WRITE_ONCE(any_idle, false);
	for (page = 0; find_unwanted(&page, all); page++)
		unmap_page(dax, page);
}

/* The log must be stopped. */
void triad_mapped_free(void)
{
	unsigned long page;
	struct copy *copy;

	xa_for_each(&copies, page, copy)
		free_copy(copy);
	xa_destroy(&copies);
	xa_destroy(&unmapped);
}
