// SPDX-License-Identifier: GPL-2.0
/*
 * Commits the journal for the early recording (runs.c).  Left to itself, the file system need
 * not have made those commits, so a crash state may lack them until the program syncs.  This
 * file also works out how many of them each such sync makes durable.
 *
 * fsync() waits only for the transaction that last changed its file.  So after
 *
 *	create a; rename b c; fsync a
 *
 * the rename is durable if both were in one transaction, and not if a commit came between.
 * This keeps, for each file, the commit that followed its last change.  Where that is not
 * known it takes the latest, which leaves fewer states, and none that cannot occur.
 */

#include <fcntl.h>
#include <search.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "journal.h"
#include "lib/message.h"
#include "recorder.h"
#include "testbed.h"

/* @status is as last seen.  fsync() forces the first @changed commits, fdatasync() @resized. */
struct known_file {
	struct stat status;
	u64 changed;
	u64 resized;
};

static void *files;
static struct timespec start;
static u64 commits, forced_by_any_sync;

void journal_begin(void)
{
	tdestroy(files, free);
	files = NULL;
	commits = 0;
	forced_by_any_sync = 0;
	clock_gettime(CLOCK_REALTIME_COARSE, &start);
}

/*
 * Syncing a folder commits the whole journal and writes no file data, on both file systems.
 * But it may do nothing unless that folder has changed, so first set its access time.
 */
void journal_commit(bool frees_blocks)
{
	const struct timespec times[] = { { .tv_nsec = UTIME_NOW }, { .tv_nsec = UTIME_OMIT } };

	/* Under DAX the commit makes the call's data durable too, so have a cut before that. */
	if (!testbed_config()->no_dax)
		recorder_ioctl(TRIAD_WATCH_MARK, NULL);
	recorder_event(EVENT_COMMIT, 0, "", 0);
	if (futimens(testbed_root(), times) || fsync(testbed_root()))
		die_errno("cannot commit the journal");
	recorder_event(EVENT_COMMITTED, frees_blocks, "", 0);
	commits++;
}

static int compare_inodes(const void *left, const void *right)
{
	const struct stat *a = left, *b = right;

	return compare_numbers(a->st_ino, b->st_ino);
}

static bool is_before(const struct timespec *a, const struct timespec *b)
{
	return a->tv_sec < b->tv_sec || (a->tv_sec == b->tv_sec && a->tv_nsec < b->tv_nsec);
}

/* Our own commits change the root's ctime, so for a folder go by the time of its entries. */
static const struct timespec *change_time(const struct stat *file)
{
	return S_ISDIR(file->st_mode) ? &file->st_mtim : &file->st_ctim;
}

/* A file can change unnamed: through a mapping, or when another of its names is removed. */
static struct known_file *update_file(const struct stat *status)
{
	struct known_file *file, **found = tfind(status, &files, compare_inodes);

	if (found) {
		file = *found;
		if (file->status.st_nlink != status->st_nlink ||
		    is_before(change_time(&file->status), change_time(status)))
			file->changed = commits;
	} else {
		file = resize(NULL, sizeof(*file));
		file->changed = is_before(change_time(status), &start) ? 0 : commits;
		file->resized = 0;
	}
	file->status = *status;
	if (!found && !tsearch(file, &files, compare_inodes))
		keep_block(NULL);
	return file;
}

/* This notes the count of commits, so call it after any journal_commit() for the @change. */
void journal_note(const struct stat *status, enum file_change change)
{
	struct known_file *file = update_file(status);

	if (change >= FILE_CHANGED)
		file->changed = commits;
	if (change >= FILE_RESIZED)
		file->resized = commits;
}

/* Any file may have changed. */
void journal_note_unknown(void)
{
	forced_by_any_sync = commits;
}

/* Whether the file may be longer than when it was last noted */
bool journal_has_grown(const struct stat *status)
{
	struct known_file **found = tfind(status, &files, compare_inodes);

	return !found || (*found)->status.st_size < status->st_size;
}

/*
 * How many of the latest commits a sync of this file need not wait for.  ext4 commits all
 * for a folder.  XFS's fdatasync() passes over changes of time, but no others.
 */
u32 journal_unforced_commits(const struct stat *status, bool data_only)
{
	const struct known_file *file = update_file(status);
	u64 forced = data_only && !testbed_is_xfs() ? file->resized : file->changed;

	if (!S_ISREG(status->st_mode) && !testbed_is_xfs())
		return 0;
	return min(commits - max(forced, forced_by_any_sync), NOT_A_SYNC);
}
