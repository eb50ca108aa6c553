// SPDX-License-Identifier: GPL-2.0
/*
 * Files, which every command names by path.  One that "open" or a mapping holds
 * stays open until "close"; any other is opened for the one command.  Block
 * devices get O_DIRECT, so that the page cache never answers for the driver.
 */

#include <fcntl.h>
#include <setjmp.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "agent.h"

#define MAX_HELD	16

static struct held {
	char *path;
	int fd;
	char *map;
	size_t size;
} held[MAX_HELD];

static int holding;

static struct held *find(const char *path)
{
	for (int i = 0; i < holding; i++)
		if (!strcmp(held[i].path, path))
			return &held[i];
	return NULL;
}

static int open_file(const char *path, int flags)
{
	int fd, access = O_RDWR;
	struct stat st;

	/* A device that is missing must not turn into a file of that name. */
	if (stat(path, &st))
		flags |= strncmp(path, "/dev/", 5) ? O_CREAT : 0;
	else if (S_ISDIR(st.st_mode))
		access = O_RDONLY;
	else if (S_ISBLK(st.st_mode))
		flags |= O_DIRECT;
	fd = open(path, flags | access, 0600);
	return fd < 0 ? -errno : fd;
}

static int hold(const char *path, int flags)
{
	int fd;

	if (find(path) || holding == MAX_HELD)
		return USAGE;
	fd = open_file(path, flags);
	if (fd < 0)
		return fd;
	held[holding++] = (struct held) { .path = strdup(path), .fd = fd };
	return 0;
}

int file_get(const char *path)
{
	struct held *file = find(path);

	return file ? file->fd : open_file(path, 0);
}

void file_put(int fd)
{
	for (int i = 0; i < holding; i++)
		if (held[i].fd == fd)
			return;
	close(fd);
}

/* Aligned for O_DIRECT; the caller frees it. */
void *buffer(size_t len)
{
	void *buf;

	if (posix_memalign(&buf, PAGE, len))
		abort();
	return buf;
}

static __thread sigjmp_buf landing;
static __thread atomic_bool guarded;

static void on_sigbus(int sig)
{
	if (!guarded)
		abort();
	guarded = false;
	siglongjmp(landing, 1);
}

int guarded_copy(void *dst, const void *src, size_t len)
{
	signal(SIGBUS, on_sigbus);
	if (sigsetjmp(landing, 1))
		return FAULTED;

	guarded = true;
	atomic_signal_fence(memory_order_seq_cst);
	memcpy(dst, src, len);
	atomic_signal_fence(memory_order_seq_cst);
	guarded = false;
	return 0;
}

/* The whole file is mapped, as large as it is at the first load or store. */
int file_map(const char *path, size_t len, char **map)
{
	int err = find(path) ? 0 : hold(path, 0);
	struct held *file = find(path);

	if (err)
		return err;
	if (!file->map) {
		size_t size = lseek(file->fd, 0, SEEK_END);
		void *fresh = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, file->fd, 0);

		if (fresh == MAP_FAILED)
			return -errno;
		file->map = fresh;
		file->size = size;
	}
	*map = file->map;
	return len > file->size ? USAGE : 0;
}

static int transfer_mapped(const char *path, enum access how, void *buf, uint64_t pos, size_t len)
{
	char *map;

	return file_map(path, pos + len, &map) ?:
	       guarded_copy(how == BY_LOAD ? buf : map + pos,
			    how == BY_LOAD ? map + pos : buf, len);
}

/* read(2) of /dev/mem stops at the end of System RAM; mmap(2) does not. */
static int transfer_physical(int fd, enum access how, void *buf, uint64_t pos, size_t len)
{
	size_t skip = pos % PAGE;
	char *map = mmap(NULL, skip + len, PROT_READ | PROT_WRITE, MAP_SHARED, fd, pos - skip);

	if (map == MAP_FAILED)
		return -errno;
	if (how == BY_READ)
		memcpy(buf, map + skip, len);
	else
		memcpy(map + skip, buf, len);
	return checked(munmap(map, skip + len));
}

static int transfer_all(int fd, enum access how, void *buf, uint64_t pos, size_t len)
{
	for (size_t done = 0; done < len;) {
		ssize_t step = how == BY_READ ? pread(fd, buf + done, len - done, pos + done) :
						pwrite(fd, buf + done, len - done, pos + done);

		if (step <= 0)
			return step ? -errno : -ENODATA;
		done += step;
	}
	return 0;
}

/* A file that ends too soon gives ENODATA. */
int transfer(const char *path, enum access how, void *buf, uint64_t pos, size_t len)
{
	int fd, err;

	if (how == BY_LOAD || how == BY_STORE)
		return transfer_mapped(path, how, buf, pos, len);

	fd = file_get(path);
	if (fd < 0)
		return fd;
	if (!strcmp(path, "/dev/mem"))
		err = transfer_physical(fd, how, buf, pos, len);
	else
		err = transfer_all(fd, how, buf, pos, len);
	file_put(fd);
	return err;
}

/* open PATH [sync|dsync] */
COMMAND(open, 1)
{
	if (!arg[1])
		return hold(arg[0], 0);
	return hold(arg[0], strcmp(arg[1], "dsync") ? O_SYNC : O_DSYNC);
}

/* close: unmap and close all that is held, flushing nothing */
COMMAND(close, 0)
{
	while (holding) {
		struct held *file = &held[--holding];

		if (file->map)
			munmap(file->map, file->size);
		close(file->fd);
		free(file->path);
	}
	return 0;
}

/* msync PATH */
COMMAND(msync, 1)
{
	struct held *file = find(arg[0]);

	return file && file->map ? checked(msync(file->map, file->size, MS_SYNC)) : USAGE;
}

/* poison PATH: as if its first page had a memory error */
COMMAND(poison, 1)
{
	char *map;

	return file_map(arg[0], PAGE, &map) ?: checked(madvise(map, PAGE, MADV_HWPOISON));
}
