// SPDX-License-Identifier: GPL-2.0
/*
 * Saving and restoring what /dev/triad0 holds.  Zeroing the device costs next to
 * nothing, so a snapshot is a list of the pages that are not zeros.
 */

#include <fcntl.h>
#include <linux/fs.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <unistd.h>
#include <linux/string.h>

#include "child.h"
#include "lib/message.h"
#include "lib/progress.h"
#include "lib/size.h"
#include "snapshot.h"
#include "system/device.h"
#include "system/holders.h"

static _Alignas(TRIAD_PAGE_SIZE) u8 buffer[MIB];

/* One at a time, so that a failure half way cannot keep the clean-up from opening it */
static int device = -1;

void snapshot_release(void)
{
	if (device >= 0)
		close(device);
	device = -1;
}

static int open_device(enum triad_region_id id, int mode)
{
	int fd = open(device_node(id), mode | O_EXCL | O_DIRECT | O_CLOEXEC);

	if (fd < 0 && errno == EBUSY)
		die(EXIT_BUSY, "%s is in use:%s", device_node(id), device_holders());
	if (fd < 0)
		die_errno("cannot open %s", device_node(id));
	device = fd;
	return fd;
}

/* Returns the length of what is in the buffer now, or 0 and errno. */
static size_t read_chunk(int fd, const char *task, u64 pos, u64 end)
{
	size_t len = min(end - pos, sizeof(buffer));

	exit_if_interrupted();
	progress(task, pos, end);
	return pread(fd, buffer, len, pos) == len ? len : 0;
}

/* What cannot be read might be someone's data too. */
bool snapshot_is_blank(enum triad_region_id id)
{
	u64 pos = 0, end = device_capacity(id);
	size_t len;
	int fd;

	if (!end)
		return true;
	fd = open_device(id, O_RDONLY);
	while (pos < end && (len = read_chunk(fd, "looking for data", pos, end)) &&
	       !memchr_inv(buffer, 0, len))
		pos += len;
	snapshot_release();
	return pos == end;
}

static int open_and_wipe(void)
{
	u64 range[2] = { 0, device_capacity(TRIAD_PERSISTENT) };
	int fd = open_device(TRIAD_PERSISTENT, O_WRONLY);

	if (ioctl(fd, BLKZEROOUT, range))
		die_errno("cannot clear the device");
	return fd;
}

void snapshot_wipe(void)
{
	open_and_wipe();
	snapshot_release();
}

/* The file is a series of pages, each after its position. */
void snapshot_take(const char *path, u64 size)
{
	int fd = open_device(TRIAD_PERSISTENT, O_RDONLY);
	FILE *file = fopen(path, "we");
	size_t len, at;
	u64 pos = 0;

	if (!file)
		die_errno("cannot create %s", path);
	while (pos < size) {
		len = read_chunk(fd, "saving the starting state", pos, size);
		if (!len)
			die_errno("cannot read the device");
		for (at = 0; at < len; at += TRIAD_PAGE_SIZE, pos += TRIAD_PAGE_SIZE)
			if (memchr_inv(buffer + at, 0, TRIAD_PAGE_SIZE) &&
			    (!fwrite(&pos, sizeof(pos), 1, file) ||
			     !fwrite(buffer + at, TRIAD_PAGE_SIZE, 1, file)))
				die_errno("cannot write %s (set TMPDIR)", path);
	}
	if (fclose(file))
		die_errno("cannot write %s (set TMPDIR)", path);
	snapshot_release();
}

void snapshot_restore(const char *path)
{
	FILE *file = fopen(path, "re");
	int fd = open_and_wipe();
	u64 pos;

	while (file && fread(&pos, sizeof(pos), 1, file) && fread(buffer, TRIAD_PAGE_SIZE, 1, file))
		if (pwrite(fd, buffer, TRIAD_PAGE_SIZE, pos) != TRIAD_PAGE_SIZE)
			die_errno("cannot write to the device");
	if (!file || ferror(file))
		die_errno("cannot read %s", path);
	fclose(file);
	snapshot_release();
}
