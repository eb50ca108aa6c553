// SPDX-License-Identifier: GPL-2.0
/*
 * DAXBENCH-S-RW: one pass over a mapped file with a stride of S bytes, making RW
 * loads for each store.
 *
 * The DAX cache fetches a page at a time, but only its lines that were ever
 * written.  Setting up just the words on the stride therefore makes the pass
 * read from the media the very lines that a CPU would.
 */

#include <err.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "workload.h"

#define CHUNK		(64 * 1024)	/* persisted with one msync() */
#define CHUNKS		64

static size_t file_size(const struct job *job)
{
	return scaled(job, CHUNKS) * CHUNK;
}

static void file_open(struct job *job, enum phase phase)
{
	int fd = open(job->path, O_RDWR | (phase == SETUP ? O_CREAT | O_EXCL : 0), 0600);
	size_t size = file_size(job);
	int error;

	if (fd < 0)
		err(1, "%s", job->path);
	error = phase == SETUP ? posix_fallocate(fd, 0, size) : 0;
	if (error)
		errx(1, "%s: %s", job->path, strerror(error));
	if (lseek(fd, 0, SEEK_END) != (off_t)size)
		errx(1, "%s was set up with another --percent", job->path);

	job->memory = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
	if (job->memory == MAP_FAILED)
		err(1, "cannot map %s", job->path);
	close(fd);
}

static void file_close(struct job *job, enum phase phase)
{
	munmap(job->memory, file_size(job));
}

static void persist(const struct job *job, size_t pos, size_t len)
{
	if (msync(job->memory + pos, len, MS_SYNC))
		err(1, "cannot sync %s", job->path);
}

static void fill(const struct job *job, uint64_t *words)
{
	for (size_t pos = 0; pos < file_size(job); pos += job->stride)
		words[pos / 8] = noise(job, pos);
}

/* Each store depends on every load before it, so a wrong load shows in the file. */
static void pass(const struct job *job, uint64_t *words, bool durable)
{
	size_t pos = 0;
	uint64_t sum = 0;

	for (size_t end = CHUNK; end <= file_size(job); end += CHUNK) {
		for (; pos < end; pos += job->stride) {
			if (pos / job->stride % (job->ratio + 1) < job->ratio)
				sum += words[pos / 8];
			else
				words[pos / 8] = ++sum + words[pos / 8];
		}
		if (durable)
			persist(job, end - CHUNK, CHUNK);
	}
}

static void daxbench_setup(struct job *job)
{
	fill(job, job->memory);
	persist(job, 0, file_size(job));
}

static void daxbench_run(struct job *job)
{
	pass(job, job->memory, true);
}

static bool daxbench_check(struct job *job)
{
	uint64_t *model = zalloc(1, file_size(job));
	bool same;

	fill(job, model);
	pass(job, model, false);
	same = !memcmp(model, job->memory, file_size(job));
	free(model);
	return same;
}

static const struct medium file_medium = { true, file_open, file_close };

const struct program daxbench = {
	"daxbench", &file_medium, daxbench_setup, daxbench_run, daxbench_check
};
