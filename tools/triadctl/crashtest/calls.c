// SPDX-License-Identifier: GPL-2.0
/*
 * Follows the system calls of the program under test.  The module stops a thread as it
 * returns from any call in the table below, so static binaries are no different.
 *
 * The call is logged with its paths, and so are the pages that it has dirtied.  In the
 * early recording (runs.c) the journal is committed too, with no file data written.  A file
 * system may do that at any moment, and it is what shows the state between a truncate and the
 * write that follows.
 */

#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "calls.h"
#include "journal.h"
#include "lib/message.h"
#include "page_cache.h"
#include "recorder.h"
#include "testbed.h"

#define NAME_SIZE	1024

enum effect {
	CHANGES,	/* a name, or an inode's attributes */
	REMOVES,	/* the same, and it may free a file */
	OPENS,		/* @argument has the flags, or with -1 it may create and truncate */
	TRUNCATES,
	ALLOCATES,
	WRITES,		/* at the descriptor's position, or at the offset in @argument */
	WRITES_ANYWHERE,
	SYNCS_FILE,
	SYNCS_DATA,
	SYNCS_ALL,	/* or a file that is not known */
	STARTS_WRITE_BACK,
	SUBMITS,	/* work that can do any of these, later */
	MAPS,
};

/* The arguments of a path, counted from 1: the descriptor of its folder if any, and itself */
struct path_arguments {
	u8 folder;
	u8 path;
};

struct call {
	const char *name;
	enum effect effect;
	u8 filter;
	int argument;
	struct path_arguments paths[2];
};

#define BY_FD(name, effect, fd, argument) \
	[SYS_##name] = { #name, effect, TRIAD_CALL_ARGUMENT + (fd), argument }
#define BY_RESULT(name, argument) \
	[SYS_##name] = { #name, OPENS, TRIAD_CALL_RESULT, argument }
#define BY_PATH(name, effect, ...) \
	[SYS_##name] = { #name, effect, TRIAD_CALL_ALWAYS, -1, { __VA_ARGS__ } }

static const struct call calls[TRIAD_CALLS] = {
	BY_RESULT(open, 1), BY_RESULT(openat, 2), BY_RESULT(creat, -1), BY_RESULT(openat2, -1),
	BY_FD(write, WRITES, 0, -1), BY_FD(writev, WRITES, 0, -1), BY_FD(pwrite64, WRITES, 0, 3),
	BY_FD(pwritev, WRITES, 0, 3), BY_FD(pwritev2, WRITES_ANYWHERE, 0, -1),
	BY_FD(sendfile, WRITES, 0, -1), BY_FD(splice, WRITES_ANYWHERE, 2, -1),
	BY_FD(copy_file_range, WRITES_ANYWHERE, 2, -1), BY_FD(mmap, MAPS, 4, 3),
	BY_FD(ftruncate, TRUNCATES, 0, -1), BY_PATH(truncate, TRUNCATES, { 0, 1 }),
	BY_FD(fallocate, ALLOCATES, 0, -1),

	BY_FD(fsync, SYNCS_FILE, 0, -1), BY_FD(fdatasync, SYNCS_DATA, 0, -1),
	BY_FD(syncfs, SYNCS_ALL, 0, -1), BY_PATH(sync, SYNCS_ALL), BY_PATH(msync, SYNCS_ALL),
	BY_FD(sync_file_range, STARTS_WRITE_BACK, 0, -1),
	BY_PATH(io_submit, SUBMITS), BY_PATH(io_uring_enter, SUBMITS),

	BY_PATH(rename, REMOVES, { 0, 1 }, { 0, 2 }),
	BY_PATH(renameat, REMOVES, { 1, 2 }, { 3, 4 }),
	BY_PATH(renameat2, REMOVES, { 1, 2 }, { 3, 4 }),
	BY_PATH(unlink, REMOVES, { 0, 1 }), BY_PATH(unlinkat, REMOVES, { 1, 2 }),
	BY_PATH(link, CHANGES, { 0, 1 }, { 0, 2 }), BY_PATH(linkat, CHANGES, { 1, 2 }, { 3, 4 }),
	BY_PATH(symlink, CHANGES, { 0, 2 }), BY_PATH(symlinkat, CHANGES, { 2, 3 }),
	BY_PATH(mkdir, CHANGES, { 0, 1 }), BY_PATH(mkdirat, CHANGES, { 1, 2 }),
	BY_PATH(mknod, CHANGES, { 0, 1 }), BY_PATH(mknodat, CHANGES, { 1, 2 }),
	BY_PATH(rmdir, CHANGES, { 0, 1 }),

	BY_PATH(chmod, CHANGES, { 0, 1 }), BY_PATH(fchmodat, CHANGES, { 1, 2 }),
	BY_PATH(chown, CHANGES, { 0, 1 }), BY_PATH(lchown, CHANGES, { 0, 1 }),
	BY_PATH(fchownat, CHANGES, { 1, 2 }), BY_PATH(utimensat, CHANGES, { 1, 2 }),
	BY_PATH(utime, CHANGES, { 0, 1 }), BY_PATH(utimes, CHANGES, { 0, 1 }),
	BY_PATH(setxattr, CHANGES, { 0, 1 }), BY_PATH(lsetxattr, CHANGES, { 0, 1 }),
	BY_PATH(removexattr, CHANGES, { 0, 1 }), BY_PATH(lremovexattr, CHANGES, { 0, 1 }),
	BY_FD(fchmod, CHANGES, 0, -1), BY_FD(fchown, CHANGES, 0, -1),
	BY_FD(fsetxattr, CHANGES, 0, -1), BY_FD(fremovexattr, CHANGES, 0, -1),
};

static struct calls_seen seen;
static bool commits_early;

const char *name_call(s64 number)
{
	if (number >= 0 && number < TRIAD_CALLS && calls[number].name)
		return format("%s()", calls[number].name);
	return format("system call %lld", number);
}

/* Put the path of @fd in @name, from the mount point on.  Returns whether it is on the mount. */
static bool name_descriptor(int fd, char *name)
{
	const char *mount_point = testbed_config()->mount_point;
	char link[32], path[PATH_MAX] = "";
	size_t skip = strlen(mount_point);
	struct stat status;

	snprintf(link, sizeof(link), "/proc/self/fd/%d", fd);
	if (readlink(link, path, sizeof(path) - 1) < 0 || strncmp(path, mount_point, skip) ||
	    (path[skip] && path[skip] != '/'))
		scnprintf(name, NAME_SIZE, "%s", path);
	else
		scnprintf(name, NAME_SIZE, "%s", path[skip] ? path + skip + 1 : ".");
	return !fstat(fd, &status) && status.st_dev == testbed_device();
}

/* Make a path that leads us to the file that the thread meant.  An empty one is its folder. */
static void read_path(const struct triad_question *question, struct path_arguments arguments,
		      char *path)
{
	const u64 *values = question->call.argument;
	int memory, folder = arguments.folder ? values[arguments.folder - 1] : AT_FDCWD;
	char given[PATH_MAX] = "";

	scnprintf(path, PATH_MAX, "/proc/%d/mem", question->thread);
	memory = open(path, O_RDONLY | O_CLOEXEC);
	if (pread(memory, given, sizeof(given) - 1, values[arguments.path - 1]) < 0)
		given[0] = '\0';
	close(memory);

	if (given[0] == '/' || folder == AT_FDCWD)
		scnprintf(path, PATH_MAX, "/proc/%d/%s/%s", question->thread,
			  given[0] == '/' ? "root" : "cwd", given);
	else
		scnprintf(path, PATH_MAX, "/proc/%d/fd/%d%s%s", question->thread, folder,
			  *given ? "/" : "", given);
}

/* The file itself may be gone, so go by its folder.  If that is gone too, assume the mount. */
static bool name_path(char *path, char *name)
{
	int fd = open(path, O_PATH | O_CLOEXEC);
	char *last = path + strlen(path), folder[NAME_SIZE] = ".";
	bool on_mount = fd >= 0 && name_descriptor(fd, name);

	close(fd);
	if (on_mount)
		return true;
	while (last[-1] == '/')
		*--last = '\0';
	last = strrchr(path, '/');
	*last++ = '\0';
	fd = open(path, O_PATH | O_CLOEXEC);
	on_mount = fd < 0 || name_descriptor(fd, folder);
	close(fd);
	if (strcmp(folder, "."))
		scnprintf(name, NAME_SIZE, "%s/%s", folder, last);
	else
		scnprintf(name, NAME_SIZE, "%s", last);
	return on_mount;
}

static u64 open_flags(const struct call *call, const struct triad_call *made)
{
	if (call->effect != OPENS)
		return 0;
	return call->argument < 0 ? O_CREAT | O_TRUNC : made->argument[call->argument];
}

/* Fill in the @names that the call shows, and return whether any is on the mount. */
static bool name_files(const struct call *call, const struct triad_question *question,
		       char names[2][NAME_SIZE])
{
	bool on_mount = question->fd >= 0 ? name_descriptor(question->fd, names[0]) :
					    !call->paths[0].path;
	char path[PATH_MAX];
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(call->paths) && call->paths[i].path; i++) {
		read_path(question, call->paths[i], path);
		on_mount |= name_path(path, names[i]);
	}
	return on_mount;
}

/**
 * struct returned - a call that has just returned
 * @call: its row in the table
 * @made: its arguments
 * @names: of its files, from the mount point on
 * @fd: its file, or -1
 * @status: of @fd; zeros if there is none
 */
struct returned {
	const struct call *call;
	const struct triad_call *made;
	char names[2][NAME_SIZE];
	int fd;
	struct stat status;
};

static bool is_sync(enum effect effect)
{
	return effect >= SYNCS_FILE && effect <= SYNCS_ALL;
}

static bool is_write(enum effect effect)
{
	return effect == WRITES || effect == WRITES_ANYWHERE;
}

static u32 unforced_commits(const struct returned *call)
{
	enum effect effect = call->call->effect;

	if (effect == SYNCS_FILE || effect == SYNCS_DATA)
		return journal_unforced_commits(&call->status, effect == SYNCS_DATA);
	if (effect == SYNCS_ALL || effect == SUBMITS || page_cache_has_synced())
		return 0;
	/* A direct write can sync unseen. */
	return is_write(effect) && fcntl(call->fd, F_GETFL) & O_DIRECT ? 0 : NOT_A_SYNC;
}

/* As in "rename(new, old)" */
static void log_call(const struct returned *call)
{
	u64 flags = open_flags(call->call, call->made);
	const char *last = call->names[1];
	union {
		struct call_event head;
		char bytes[TRIAD_EVENT_MAX_SIZE];
	} event;
	size_t len;

	if (flags & (O_TRUNC | O_CREAT))
		last = flags & O_TRUNC ? "O_TRUNC" : "O_CREAT";
	event.head = (struct call_event) {
		call->made->stack, call->made->number, unforced_commits(call)
	};
	len = scnprintf(event.head.text, sizeof(event) - sizeof(event.head), "%s(%s%s%s)",
			call->call->name, call->names[0], *last ? ", " : "", last);
	recorder_event(EVENT_CALL, 0, &event, sizeof(event.head) + len + 1);
}

/* The bytes of its file that a call may have changed, and whether that has made it longer */
struct span {
	u64 from;
	u64 end;
	bool grew;
};

static struct span span_of(const struct returned *call)
{
	struct span span = { 0, call->status.st_size, journal_has_grown(&call->status) };
	const struct triad_call *made = call->made;
	int offset = call->call->argument;

	if (call->call->effect == WRITES) {
		/* Under O_APPEND, pwrite() disregards its offset. */
		if (offset < 0)
			span.end = made->position;
		else if (!(fcntl(call->fd, F_GETFL) & O_APPEND))
			span.end = made->argument[offset] + made->result;
		span.from = span.end - min(span.end, made->result);
	} else if (call->call->effect == OPENS || call->call->effect == TRUNCATES) {
		/* The rest of the last page has been zeroed. */
		span.from = span.end - span.end % TRIAD_PAGE_SIZE;
	}
	return span;
}

/*
 * Whether the early recording commits the journal after this call.  A buffered write needs no
 * commit, as all that it changes in the journal is the file's times.  The exception is an append
 * to a block that is already written, for which ext4 raises the file's size at once.
 */
static bool needs_commit(const struct returned *call, struct span span)
{
	if (!is_write(call->call->effect))
		return !is_sync(call->call->effect);
	return !testbed_config()->no_dax || fcntl(call->fd, F_GETFL) & O_DIRECT ||
	       (span.grew && !testbed_is_xfs() && has_written_block(call->fd, span.from, span.end));
}

/* Tell journal.c of the file of this name, and of its folder. */
static void note_name(char *name)
{
	char *slash = strrchr(name, '/');
	struct stat status;

	if (!fstatat(testbed_root(), name, &status, AT_SYMLINK_NOFOLLOW))
		journal_note(&status, FILE_CHANGED);
	if (slash)
		*slash = '\0';
	if (!fstatat(testbed_root(), slash ? name : ".", &status, 0) &&
	    status.st_dev == testbed_device())
		journal_note(&status, FILE_CHANGED);
	else
		journal_note_unknown();
}

static void update_journal(struct returned *call, struct span span)
{
	enum effect effect = call->call->effect;
	u64 flags = open_flags(call->call, call->made);
	bool commit = needs_commit(call, span);
	unsigned int i;

	if (commit && commits_early)
		journal_commit(effect != CHANGES && !is_write(effect) &&
			       (effect != OPENS || flags & O_TRUNC));
	if (effect == SUBMITS)
		journal_note_unknown();
	if (call->fd >= 0 && !is_sync(effect))
		journal_note(&call->status,
			     commit && effect != CHANGES ? FILE_RESIZED : FILE_CHANGED);
	for (i = 0; i < ARRAY_SIZE(call->names); i++)
		if (*call->names[i] && (call->fd < 0 || flags & O_CREAT))
			note_name(call->names[i]);
}

static void log_page_cache(const struct returned *call, struct span span)
{
	enum effect effect = call->call->effect;

	if (effect == SUBMITS)
		page_cache_drop_all();
	else if (effect == OPENS || effect == TRUNCATES)
		page_cache_drop(call->fd, call->status.st_size);
	/* Any other mode punches, zeroes or moves a range. */
	else if (effect == ALLOCATES && call->made->argument[1] & ~FALLOC_FL_KEEP_SIZE)
		page_cache_drop(call->fd, 0);

	if (effect == OPENS || effect == TRUNCATES || effect == ALLOCATES || is_write(effect))
		page_cache_log_range(call->fd, span.from, span.end, is_write(effect) && span.grew);
	/* REMOVES drops no logged pages, as the removal may be missing from a later state. */
	page_cache_after_call(effect == STARTS_WRITE_BACK || is_sync(effect));
}

static void follow_call(struct returned *call)
{
	enum effect effect = call->call->effect;
	struct span span = span_of(call);

	seen.hash = mix_bits(seen.hash + call->made->number);
	seen.changed_files |= !is_sync(effect) && effect != STARTS_WRITE_BACK;
	seen.asynchronous |= effect == SUBMITS;
	seen.started_write_back |= effect == STARTS_WRITE_BACK;

	log_call(call);
	update_journal(call, span);
	if (testbed_config()->no_dax)
		log_page_cache(call, span);
	recorder_ioctl(TRIAD_WATCH_MARK, NULL);
}

/* --dump needs to know the state of the files at each line of output. */
static void follow_output(struct returned *call)
{
	strcpy(call->names[0], "standard output");
	log_call(call);
	if (testbed_config()->no_dax)
		page_cache_after_call(false);
	recorder_ioctl(TRIAD_WATCH_MARK, NULL);
}

static void after_call(const struct triad_question *question)
{
	const u64 changing = O_CREAT | O_TRUNC | (O_TMPFILE & ~O_DIRECTORY);
	const struct triad_call *made = &question->call;
	struct returned call = { &calls[made->number], made, .fd = question->fd };
	enum effect effect = call.call->effect;
	char path[PATH_MAX];

	if (call.fd < 0 && effect == TRUNCATES) {
		read_path(question, call.call->paths[0], path);
		call.fd = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
	}
	fstat(call.fd, &call.status);

	if (effect == MAPS) {
		if (made->argument[call.call->argument] & MAP_SHARED)
			page_cache_note_mapping();
	} else if (effect == OPENS && !(open_flags(call.call, made) & changing)) {
		if (call.status.st_dev == testbed_device())
			journal_note(&call.status, FILE_SEEN);
	} else if (name_files(call.call, question, call.names)) {
		follow_call(&call);
	} else if (is_write(effect)) {
		/* The module tells of no other file that is off the mount. */
		follow_output(&call);
	}
	if (call.fd != question->fd)
		close(call.fd);
}

/* Get ready for a run, and return what its session is to do. */
const struct session_client *calls_begin(bool commit_early)
{
	static struct session_client client = {
		.after_call = after_call, .before_sync = page_cache_before_sync
	};
	unsigned int i;

	for (i = 0; i < TRIAD_CALLS; i++)
		client.calls[i] = calls[i].filter;
	seen = (struct calls_seen) {};
	commits_early = commit_early;
	journal_begin();
	page_cache_begin();
	return &client;
}

struct calls_seen calls_end(void)
{
	if (testbed_config()->no_dax)
		page_cache_before_sync();
	return seen;
}
