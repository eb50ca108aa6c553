// SPDX-License-Identifier: GPL-2.0
/* Commands that are one system call on a file. */

#include <fcntl.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>
#include <linux/fiemap.h>
#include <linux/fs.h>

#include "agent.h"

/* Define do_NAME, a command whose first argument is a path, from NAME_fd(). */
#define FD_COMMAND(name)				\
static int do_##name(char **arg)			\
{							\
	return with_file(arg, name##_fd);		\
}

static int with_file(char **arg, int (*run)(int fd, char **arg))
{
	int err, fd = file_get(arg[0]);

	if (fd < 0)
		return fd;
	err = run(fd, arg + 1);
	file_put(fd);
	return err;
}

/* fsync PATH */
static int fsync_fd(int fd, char **arg)
{
	return checked(fsync(fd));
}

/* fdatasync PATH */
static int fdatasync_fd(int fd, char **arg)
{
	return checked(fdatasync(fd));
}

/* pester PATH: write a byte and fsync until that fails */
static int pester_fd(int fd, char **arg)
{
	while (pwrite(fd, "x", 1, 0) == 1 && !fsync(fd))
		;
	return -errno;
}

/* sync PATH: every file system */
static int sync_fd(int fd, char **arg)
{
	sync();
	return 0;
}

/* freeze FOLDER */
static int freeze_fd(int fd, char **arg)
{
	return checked(ioctl(fd, FIFREEZE, 0));
}

/* thaw FOLDER */
static int thaw_fd(int fd, char **arg)
{
	return checked(ioctl(fd, FITHAW, 0));
}

/* syncfs PATH */
static int syncfs_fd(int fd, char **arg)
{
	return checked(syncfs(fd));
}

/* size PATH */
static int size_fd(int fd, char **arg)
{
	off_t size = lseek(fd, 0, SEEK_END);

	answer("%lld", (long long)size);
	return checked(size);
}

/* truncate PATH SIZE */
static int truncate_fd(int fd, char **arg)
{
	return checked(ftruncate(fd, number(arg[0])));
}

/* discard DEVICE POS LEN */
static int discard_fd(int fd, char **arg)
{
	uint64_t range[] = { number(arg[0]), number(arg[1]) };

	return checked(ioctl(fd, BLKDISCARD, range));
}

/* reread DEVICE: its partition table */
static int reread_fd(int fd, char **arg)
{
	return checked(ioctl(fd, BLKRRPART));
}

/*
 * punch PATH POS LEN.  On a block device this is REQ_OP_WRITE_ZEROES, and unlike
 * BLKZEROOUT it does not fall back on ordinary writes.
 */
static int punch_fd(int fd, char **arg)
{
	return checked(fallocate(fd, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, number(arg[0]),
				 number(arg[1])));
}

/* unshare PATH POS LEN */
static int unshare_fd(int fd, char **arg)
{
	return checked(fallocate(fd, FALLOC_FL_UNSHARE_RANGE, number(arg[0]), number(arg[1])));
}

/* reflink PATH SOURCE */
static int reflink_fd(int fd, char **arg)
{
	int err, source = file_get(arg[0]);

	if (source < 0)
		return source;
	err = checked(ioctl(fd, FICLONE, source));
	file_put(source);
	return err;
}

/* locate PATH POS: where that byte is on the file system's device */
static int locate_fd(int fd, char **arg)
{
	struct {
		struct fiemap map;
		struct fiemap_extent extent;
	} ask = { .map = { .fm_start = number(arg[0]), .fm_length = 1, .fm_extent_count = 1 } };

	if (ioctl(fd, FS_IOC_FIEMAP, &ask))
		return -errno;
	if (!ask.map.fm_mapped_extents)
		return -ENXIO;
	answer("%llu", ask.extent.fe_physical + ask.map.fm_start - ask.extent.fe_logical);
	return 0;
}

/* is_dax PATH: 1 if it has STATX_ATTR_DAX, or 0 */
static int is_dax_fd(int fd, char **arg)
{
	struct statx st;

	if (statx(fd, "", AT_EMPTY_PATH, 0, &st))
		return -errno;
	answer("%d", !!(st.stx_attributes & STATX_ATTR_DAX));
	return 0;
}

/* map_sync PATH: try MAP_SYNC */
static int map_sync_fd(int fd, char **arg)
{
	void *map = mmap(NULL, PAGE, PROT_WRITE, MAP_SHARED_VALIDATE | MAP_SYNC, fd, 0);

	return map == MAP_FAILED ? -errno : checked(munmap(map, PAGE));
}

FD_COMMAND(fsync)
FD_COMMAND(fdatasync)
FD_COMMAND(pester)
FD_COMMAND(sync)
FD_COMMAND(freeze)
FD_COMMAND(thaw)
FD_COMMAND(syncfs)
FD_COMMAND(size)
FD_COMMAND(truncate)
FD_COMMAND(discard)
FD_COMMAND(reread)
FD_COMMAND(punch)
FD_COMMAND(unshare)
FD_COMMAND(reflink)
FD_COMMAND(locate)
FD_COMMAND(is_dax)
FD_COMMAND(map_sync)

const struct command call_commands[] = {
	{ "fsync", 1, do_fsync },
	{ "fdatasync", 1, do_fdatasync },
	{ "pester", 1, do_pester },
	{ "sync", 1, do_sync },
	{ "freeze", 1, do_freeze },
	{ "thaw", 1, do_thaw },
	{ "syncfs", 1, do_syncfs },
	{ "size", 1, do_size },
	{ "truncate", 2, do_truncate },
	{ "discard", 3, do_discard },
	{ "reread", 1, do_reread },
	{ "punch", 3, do_punch },
	{ "unshare", 3, do_unshare },
	{ "reflink", 2, do_reflink },
	{ "locate", 2, do_locate },
	{ "is_dax", 1, do_is_dax },
	{ "map_sync", 1, do_map_sync },
	{ }
};
