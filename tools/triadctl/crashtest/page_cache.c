// SPDX-License-Identifier: GPL-2.0
/*
 * Records the dirty pages of a mount without DAX, which the kernel may write back at any
 * time.  The module copies them to the log; this finds out where each would go.
 *
 * A page that has a block is logged as a store to that block.  One that has none yet, or
 * whose write-back would make the file longer, is logged as a delayed page (delayed.c).
 * Pages are looked at after each call that writes them, and all before each sync.
 */

#include <fcntl.h>
#include <linux/fs.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "lib/message.h"
#include "page_cache.h"
#include "recorder.h"
#include "testbed.h"

struct files {
	struct triad_file_id *id;
	size_t count;
};

/* The files that have delayed pages in the log */
static struct files delayed;
static bool any_mapping, has_synced;

void page_cache_begin(void)
{
	delayed.count = 0;
	any_mapping = false;
	has_synced = false;
}

static struct triad_file_id *find_file(const struct files *files, struct triad_file_id id)
{
	size_t i = files->count;

	while (i--)
		if (!memcmp(&files->id[i], &id, sizeof(id)))
			return &files->id[i];
	return NULL;
}

/* The pages of @fd up to @done have been logged.  From @growing on, they may lie past its end. */
struct scan {
	int fd;
	u64 done;
	u64 growing;
};

static void log_pages(struct scan *scan, u64 end, u64 pos, u32 flags)
{
	const struct triad_dirty_pages pages = {
		scan->fd, flags, scan->done, end - scan->done, pos
	};

	if (end <= scan->done)
		return;
	scan->done = end;
	if (recorder_ioctl(TRIAD_WATCH_DIRTY_PAGES, &pages) && flags & TRIAD_LOG_PAGES &&
	    !find_file(&delayed, file_id_of(scan->fd)))
		*APPEND(delayed.id, delayed.count) = file_id_of(scan->fd);
}

static void log_extent(const struct extent *extent, void *context)
{
	u64 end = extent->offset + extent->length;
	struct scan *scan = context;

	if (!extent->written)
		return;
	log_pages(scan, extent->offset, 0, TRIAD_LOG_PAGES);
	log_pages(scan, min(end, scan->growing), extent->pos, TRIAD_LOG_STORES);
	log_pages(scan, end, extent->pos + scan->done - extent->offset,
		  TRIAD_LOG_STORES | TRIAD_LOG_PAGES);
}

/*
 * Log these bytes of @fd, which have changed, and may have made it longer if it @grew.
 *
 * ext4 makes a file longer as soon as it is written within its last block, and XFS only
 * once that block has been written back.  So on XFS such pages are logged as delayed too.
 */
void page_cache_log_range(int fd, u64 from, u64 end, bool grew)
{
	struct scan scan = { fd, from - from % TRIAD_PAGE_SIZE, ~0ULL };
	struct extent extent = { .fd = fd };
	struct stat status;

	if (fstat(fd, &status) || !S_ISREG(status.st_mode))
		return;
	if (testbed_is_xfs() && (grew || find_file(&delayed, file_id_of(fd))))
		scan.growing = scan.done;
	end = round_up(min(end, status.st_size), TRIAD_PAGE_SIZE);
	if (!visit_range(&extent, scan.done, end, log_extent, &scan))
		die_errno("cannot find out where a file lies");
	log_pages(&scan, end, 0, TRIAD_LOG_PAGES);
}

static void log_drop(struct triad_file_id *id, u64 from)
{
	recorder_event(EVENT_DROP_PAGES, from, id, sizeof(*id));
	if (!from)
		*id = delayed.id[--delayed.count];
}

/* What @fd had from @from on can no longer be written back. */
void page_cache_drop(int fd, u64 from)
{
	struct triad_file_id *id = find_file(&delayed, file_id_of(fd));

	if (id)
		log_drop(id, from);
}

void page_cache_drop_all(void)
{
	while (delayed.count)
		log_drop(delayed.id, 0);
}

/* The list lasts until the next call. */
static const struct files *list_dirty_files(bool only_mapped)
{
	static struct files files;
	static u32 room;
	struct triad_dirty_files request = { .fd = testbed_root(), .only_mapped = only_mapped };

	do {
		room = max(room, 2 * files.count + 16);
		files.id = resize(files.id, room * sizeof(*files.id));
		request.files = (unsigned long)files.id;
		request.count = room;
		files.count = recorder_ioctl(TRIAD_WATCH_DIRTY_FILES, &request);
	} while (files.count > room);
	return &files;
}

static void log_dirty_files(bool only_mapped)
{
	const struct files *files = list_dirty_files(only_mapped);
	size_t i;
	int fd;

	for (i = 0; i < files->count; i++) {
		fd = open_file_id(&files->id[i], O_RDONLY);
		/* A file that has no name any more does not outlive a crash. */
		if (fd < 0 && errno != ESTALE)
			die_errno("cannot open a dirty file by its handle");
		page_cache_log_range(fd, 0, ~0ULL, false);
		close(fd);
	}
}

/* From now on pages can become dirty with no system call. */
void page_cache_note_mapping(void)
{
	any_mapping = true;
}

void page_cache_before_sync(void)
{
	has_synced = true;
	log_dirty_files(false);
}

/* Whether any sync has begun since the last call returned, as for a write under O_SYNC */
bool page_cache_has_synced(void)
{
	return has_synced;
}

/* The delayed pages of a file that is clean again would only repeat states. */
void page_cache_after_call(bool may_have_cleaned)
{
	const struct files *dirty;
	size_t i;

	if (any_mapping)
		log_dirty_files(true);
	if (delayed.count && (may_have_cleaned || has_synced)) {
		dirty = list_dirty_files(false);
		for (i = delayed.count; i--;)
			if (!find_file(dirty, delayed.id[i]))
				log_drop(&delayed.id[i], 0);
	}
	has_synced = false;
}
