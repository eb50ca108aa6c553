// SPDX-License-Identifier: GPL-2.0
/*
 * crashtest's raw access to /dev/triad0 while it is not mounted: saving the starting state
 * in the record file, and writing each crash state for the checker to mount.  image.c builds
 * those states in the "image", a copy of the device in memory.
 *
 * Writing the whole file system for each state would be slow.  So only the stale pages are
 * written: those that changed in the image, or that the module saw the checker write.
 */

#include <fcntl.h>
#include <linux/fs.h>
#include <sys/ioctl.h>
#include <unistd.h>
#include <linux/string.h>

#include "child.h"
#include "lib/bitmap.h"
#include "lib/message.h"
#include "lib/progress.h"
#include "lib/size.h"
#include "recorder.h"
#include "system/device.h"
#include "testbed.h"

/* Roughly the number of stores that the controller makes to write one page */
#define TORN_STORES	12
#define LONGEST_RUN	256	/* pages in one write */

static _Alignas(TRIAD_PAGE_SIZE) u8 buffer[MIB];

/* The open device.  It is opened exclusively, so the clean-up after a failure must close it. */
static int device = -1;

/* The pages that the module saw written: a bitmap of @device_pages bits */
static u64 *changes, device_pages;

void disk_release(void)
{
	if (device >= 0)
		close(device);
	device = -1;
}

static void open_device(enum triad_region_id id, int mode)
{
	device = open(device_node(id), mode | O_EXCL | O_DIRECT | O_CLOEXEC);
	if (device < 0 && errno == EBUSY)
		die(EXIT_BUSY, "%s is in use:%s", device_node(id), device_holders());
	if (device < 0)
		die_errno("cannot open %s", device_node(id));
}

/* Fill the buffer from @pos.  Returns the length, or 0 with errno set. */
static size_t read_chunk(const char *task, u64 pos, u64 end)
{
	size_t len = min(end - pos, sizeof(buffer));

	exit_if_interrupted();
	progress(task, pos, end);
	return pread(device, buffer, len, pos) == len ? len : 0;
}

/* An unreadable region does not count as blank, since it might hold someone's data. */
bool disk_is_blank(enum triad_region_id id)
{
	u64 pos = 0, end = device_capacity(id);
	size_t len;

	if (!end)
		return true;
	open_device(id, O_RDONLY);
	while (pos < end && (len = read_chunk("looking for data", pos, end)) &&
	       !memchr_inv(buffer, 0, len))
		pos += len;
	disk_release();
	return pos == end;
}

void disk_wipe(void)
{
	u64 range[2] = { 0, device_capacity(TRIAD_PERSISTENT) };

	open_device(TRIAD_PERSISTENT, O_WRONLY);
	if (ioctl(device, BLKZEROOUT, range))
		die_errno("cannot clear the device");
	disk_release();
}

/* Take the device's contents for the starting state, in the image and in the record. */
void disk_save(void)
{
	u64 pos = 0, size = testbed_config()->size;
	size_t len, at;

	open_device(TRIAD_PERSISTENT, O_RDONLY);
	while (pos < size) {
		len = read_chunk("saving the starting state", pos, size);
		if (!len)
			die_errno("cannot read the device");
		for (at = 0; at < len; at += TRIAD_PAGE_SIZE, pos += TRIAD_PAGE_SIZE) {
			if (!memchr_inv(buffer + at, 0, TRIAD_PAGE_SIZE))
				continue;
			record_add_page(pos, buffer + at);
			image_load_page(pos, buffer + at);
		}
	}
	disk_release();
}

/* Set @changes to the pages that were written since the last call. */
static void take_changes(void)
{
	const struct triad_changes request = { (unsigned long)changes, device_pages };

	recorder_ioctl(TRIAD_WATCH_CHANGES, &request);
}

/* From now on, note the pages that others write.  The device must be as the image expects. */
void disk_track_changes(void)
{
	device_pages = device_capacity(TRIAD_PERSISTENT) / TRIAD_PAGE_SIZE;
	changes = bitmap_new(device_pages);
	take_changes();
}

static void write_pages(const u64 *stale, u64 end)
{
	const u8 *image = image_line(0);
	u64 page, len;

	for (page = 0; page < end; page += len ?: 1) {
		if (!stale[page / 64])
			page |= 63;
		len = 0;
		while (page + len < end && len < LONGEST_RUN && bitmap_has(stale, page + len))
			len++;
		if (len && pwrite(device, image + page * TRIAD_PAGE_SIZE, len * TRIAD_PAGE_SIZE,
				  page * TRIAD_PAGE_SIZE) != len * TRIAD_PAGE_SIZE)
			die_errno("cannot write to the device");
	}
}

/* Make the device hold what the image does. */
void disk_put_image(void)
{
	u64 i, pages = testbed_config()->size / TRIAD_PAGE_SIZE, *stale = image_stale_pages();

	exit_if_interrupted();
	open_device(TRIAD_PERSISTENT, O_WRONLY);
	take_changes();
	for (i = 0; i < bitmap_words(pages); i++)
		stale[i] |= changes[i];

	write_pages(stale, pages);
	memset(stale, 0, bitmap_words(pages) * sizeof(*stale));
	disk_release();
	/* Forget our own writes, so that the next call finds only the checker's. */
	take_changes();
}

/*
 * For --untidy, which puts the controller's own recovery before each check: rewrite page 0
 * unchanged, cut the power in one of its stores, and recover.  A seed of 0 would tear nothing.
 */
void disk_tear_store(u64 seed)
{
	open_device(TRIAD_PERSISTENT, O_RDWR);
	if (pread(device, buffer, TRIAD_PAGE_SIZE, 0) != TRIAD_PAGE_SIZE)
		die_errno("cannot read the device");
	device_write_number("crash_seed", seed | 1);
	device_write_number("crash_after", 1 + seed % TORN_STORES);
	if (pwrite(device, buffer, TRIAD_PAGE_SIZE, 0) > 0 || !device_is_crashed())
		device_write("crash", "1");
	disk_release();
	device_recover();
}
