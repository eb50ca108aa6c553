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

/* Define a command whose first argument is a path; its body gets that file, and the rest. */
#define FD_COMMAND(name, min_args)					\
	static int name##_fd(int fd, char **arg);			\
	COMMAND(name, min_args) { return with_file(arg, name##_fd); }	\
	static int name##_fd(int fd, char **arg)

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
FD_COMMAND(fsync, 1)
{
	return checked(fsync(fd));
}

/* fdatasync PATH */
FD_COMMAND(fdatasync, 1)
{
	return checked(fdatasync(fd));
}

/* pester PATH: write a byte and fsync until that fails */
FD_COMMAND(pester, 1)
{
	while (pwrite(fd, "x", 1, 0) == 1 && !fsync(fd))
		;
	return -errno;
}

/* sync PATH: every file system */
FD_COMMAND(sync, 1)
{
	sync();
	return 0;
}

/* freeze FOLDER */
FD_COMMAND(freeze, 1)
{
	return checked(ioctl(fd, FIFREEZE, 0));
}

/* thaw FOLDER */
FD_COMMAND(thaw, 1)
{
	return checked(ioctl(fd, FITHAW, 0));
}

/* syncfs PATH */
FD_COMMAND(syncfs, 1)
{
	return checked(syncfs(fd));
}

/* size PATH */
FD_COMMAND(size, 1)
{
	off_t size = lseek(fd, 0, SEEK_END);

	answer("%lld", (long long)size);
	return checked(size);
}

/* truncate PATH SIZE */
FD_COMMAND(truncate, 2)
{
	return checked(ftruncate(fd, number(arg[0])));
}

/* discard DEVICE POS LEN */
FD_COMMAND(discard, 3)
{
	uint64_t range[] = { number(arg[0]), number(arg[1]) };

	return checked(ioctl(fd, BLKDISCARD, range));
}

/* reread DEVICE: its partition table */
FD_COMMAND(reread, 1)
{
	return checked(ioctl(fd, BLKRRPART));
}

/*
 * punch PATH POS LEN.  On a block device this is REQ_OP_WRITE_ZEROES, and unlike
 * BLKZEROOUT it does not fall back on ordinary writes.
 */
FD_COMMAND(punch, 3)
{
	return checked(fallocate(fd, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, number(arg[0]),
				 number(arg[1])));
}

/* unshare PATH POS LEN */
FD_COMMAND(unshare, 3)
{
	return checked(fallocate(fd, FALLOC_FL_UNSHARE_RANGE, number(arg[0]), number(arg[1])));
}

/* reflink PATH SOURCE */
FD_COMMAND(reflink, 2)
{
	int err, source = file_get(arg[0]);

	if (source < 0)
		return source;
	err = checked(ioctl(fd, FICLONE, source));
	file_put(source);
	return err;
}

/* locate PATH POS: where that byte is on the file system's device */
FD_COMMAND(locate, 2)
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
FD_COMMAND(is_dax, 1)
{
	struct statx st;

	if (statx(fd, "", AT_EMPTY_PATH, 0, &st))
		return -errno;
	answer("%d", !!(st.stx_attributes & STATX_ATTR_DAX));
	return 0;
}

/* map_sync PATH: try MAP_SYNC */
FD_COMMAND(map_sync, 1)
{
	void *map = mmap(NULL, PAGE, PROT_WRITE, MAP_SHARED_VALIDATE | MAP_SYNC, fd, 0);

	return map == MAP_FAILED ? -errno : checked(munmap(map, PAGE));
}
