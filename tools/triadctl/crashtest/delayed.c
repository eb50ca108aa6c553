// SPDX-License-Identifier: GPL-2.0
/*
 * Puts the delayed pages that have landed in a crash state into their files.  A delayed page is
 * a dirty page whose write-back must change its file's extents or size; model.c has the other
 * terms.
 *
 * ext4 and XFS give a new page its block, and the file its new size, only when they write
 * the page back.  The kernel may do so for any file at any moment, so after
 *
 *	echo record >>log; echo entry >>index
 *
 * a crash can leave the entry without the record.  No recording has the blocks for every
 * such order.  Instead the state is mounted, and the page is written to its file, which
 * leaves what the write-back and the next commit would have left.
 */

#include <fcntl.h>
#include <search.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>
#include <linux/siphash.h>

#include "delayed.h"
#include "lib/message.h"
#include "testbed.h"

/* Write the page of @item, or else make its file reach as far as the page did. */
struct change {
	const struct item *item;
	bool writes;
};

struct changes {
	struct change *change;
	size_t count;
};

static int compare_units(const void *left, const void *right)
{
	const struct item *a = left, *b = right;

	return compare_numbers(a->unit, b->unit);
}

static void keep_item(void *item)
{
}

/* The moment up to which the state has the journal.  A page can land only with a commit. */
static const struct triad_record_event *last_commit(const struct cut *cut)
{
	const struct triad_record_event *last = cut->last_metadata, *needed;
	const struct item *item;

	for_each_item(item, cut) {
		needed = item->commit ? item->event : item->since;
		if (item->landed && needed > last)
			last = needed;
	}
	return last;
}

/*
 * Once a page has been written, ext4 raises the file's size with each append to that page,
 * and commits it without the data.  So there a later size lands with any commit after it.
 */
static struct changes list_changes(const struct cut *cut)
{
	const struct triad_record_event *committed = last_commit(cut);
	struct changes changes = {};
	const struct item *item;
	void *written = NULL;
	bool writes;

	for_each_item(item, cut) {
		if (!item->page_length)
			continue;
		writes = item->landed && !item->size_only;
		if (writes && !tsearch(item, &written, compare_units))
			keep_block(NULL);
		if (item->landed || (item->size_only && item->event < committed &&
				     tfind(item, &written, compare_units)))
			*APPEND(changes.change, changes.count) = (struct change) { item, writes };
	}
	tdestroy(written, keep_item);
	return changes;
}

/* Most often a page's values follow one another, and only the last counts. */
static bool is_superseded(const struct change *change, const struct change *end)
{
	const struct change *later;

	for (later = change + 1; later < end && later->item->unit == change->item->unit; later++)
		if (later->writes >= change->writes)
			return true;
	return false;
}

/* Equal for two states only if delayed_write() does the same in both */
u64 delayed_hash(const struct cut *cut)
{
	struct changes changes = list_changes(cut);
	const struct change *change, *end = changes.change + changes.count;
	u64 hash = 0;

	for (change = changes.change; change < end; change++) {
		const struct item *item = change->item;
		const struct triad_file_page *page = event_bytes(item->event);

		if (is_superseded(change, end))
			continue;
		hash = siphash(page->bytes, change->writes ? item->page_length : 0,
			       &(siphash_key_t) { { hash + item->page_length, item->unit } });
	}
	free(changes.change);
	return hash;
}

/* The file of @item, which stays open until another is wanted; -1 if this state has none. */
static int file_of(const struct item *item)
{
	static struct triad_file_id open_id;
	static int fd = -1;

	if (fd >= 0 && item && !memcmp(&open_id, event_bytes(item->event), sizeof(open_id)))
		return fd;
	if (fd >= 0)
		close(fd);
	fd = -1;
	if (item) {
		memcpy(&open_id, event_bytes(item->event), sizeof(open_id));
		fd = open_file_id(&open_id, O_RDWR);
	}
	return fd;
}

static bool lies_past_end(int fd, const struct item *item)
{
	struct stat status;

	return !fstat(fd, &status) && item->event->pos + item->page_length > status.st_size;
}

/* A page that has really been written back may hold newer data, so it is left alone. */
static bool is_still_delayed(const struct item *item)
{
	int fd = file_of(item);

	return fd >= 0 && (lies_past_end(fd, item) ||
			   lseek(fd, item->event->pos, SEEK_DATA) != item->event->pos);
}

static bool apply(const struct change *change)
{
	const struct item *item = change->item;
	const struct triad_file_page *page = event_bytes(item->event);
	int fd = file_of(item);

	if (change->writes)
		return pwrite(fd, page->bytes, item->page_length, item->event->pos) ==
		       item->page_length;
	return !lies_past_end(fd, item) || !ftruncate(fd, item->event->pos + item->page_length);
}

/* The rest of the state must be mounted. */
void delayed_write(const struct cut *cut)
{
	struct changes changes = list_changes(cut);
	size_t i, kept = 0;
	int err = 0;

	/* Choose them all first, as applying one can alter is_still_delayed() for the next. */
	for (i = 0; i < changes.count; i++)
		if (!is_superseded(&changes.change[i], changes.change + changes.count) &&
		    is_still_delayed(changes.change[i].item))
			changes.change[kept++] = changes.change[i];
	for (i = 0; i < kept && !err; i++)
		err = apply(&changes.change[i]) ? 0 : errno ?: ENOSPC;
	file_of(NULL);
	free(changes.change);
	if (err)
		die(EXIT_FAILED, "cannot write a page to its file: %s; try a larger --size",
		    strerror(err));
}
