// SPDX-License-Identifier: GPL-2.0
/* The array in a plain file: write(2) and fsync(), or stores and msync(). */

#include <err.h>
#include <fcntl.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "writers.h"

bool skip_flush;

static uint8_t *map;
static int fd;

/* The file starts empty, so that steps allocate blocks and change its size. */
static void file_open(const char *path, bool create)
{
	struct statx file;

	fd = open(path, O_RDWR | (create ? O_CREAT | O_EXCL : 0), 0644);
	if (fd < 0 || statx(fd, "", AT_EMPTY_PATH, 0, &file))
		err(1, "%s", path);
	if (!(file.stx_attributes & STATX_ATTR_DAX))
		errx(1, "%s is not a DAX file", path);
}

static void file_commit(const struct step *step)
{
	const struct change *change;

	for (change = step->change; change < step->change + step->count; change++)
		if (pwrite(fd, change->data, RECORD_SIZE, change->index * RECORD_SIZE) !=
		    RECORD_SIZE)
			err(1, "pwrite");
	if (fsync(fd))
		err(1, "fsync");
}

/* What a short read leaves out stays zero, for the checker to judge. */
static void file_load(uint8_t *array)
{
	if (pread(fd, array, ARRAY_BYTES, 0) < 0)
		err(1, "pread");
}

static void file_close(void)
{
	close(fd);
}

const struct store write_store = {
	.name	= "write",
	.open	= file_open,
	.commit	= file_commit,
	.load	= file_load,
	.close	= file_close,
};

static void map_open(const char *path, bool create)
{
	file_open(path, create);
	if (create && ftruncate(fd, ARRAY_BYTES))
		err(1, "ftruncate");
	map = mmap(NULL, ARRAY_BYTES, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
	if (map == MAP_FAILED)
		err(1, "mmap");
}

static void map_commit(const struct step *step)
{
	const struct change *change;

	for (change = step->change; change < step->change + step->count; change++)
		memcpy(map + change->index * RECORD_SIZE, change->data, RECORD_SIZE);
	if (!skip_flush && msync(map, ARRAY_BYTES, MS_SYNC))
		err(1, "msync");
}

static void map_load(uint8_t *array)
{
	memcpy(array, map, ARRAY_BYTES);
}

static void map_close(void)
{
	munmap(map, ARRAY_BYTES);
	file_close();
}

const struct store mmap_store = {
	.name	= "mmap",
	.open	= map_open,
	.commit	= map_commit,
	.load	= map_load,
	.close	= map_close,
};
