// SPDX-License-Identifier: GPL-2.0
/*
 * Time the controller natively, beside the bare cost of its primitives.
 * Usage: native ROUNDS.  Prints rows of "target,job,threads,pages a second".
 */

#include <err.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#include <crypto/algapi.h>
#include <linux/err.h>
#include <linux/kernel.h>
#include <linux/ktime.h>
#include <linux/siphash.h>

#include "controller/controller.h"
#include "controller/crypto.h"

#define PAGES_PER_RUN	20000
#define MAX_THREADS	2
#define LINE_MESSAGE	(TRIAD_LINE_SIZE + sizeof(struct triad_iv))
#define NODE_MESSAGE	(TRIAD_LINE_SIZE + sizeof(u64))
#define AES_BLOCK	16

struct worker {
	u8 buf[TRIAD_PAGE_SIZE + LINE_MESSAGE] __aligned(TRIAD_PAGE_SIZE);
	void (*job)(struct worker *worker, u64 n);
	struct triad_ctl *ctl;
	struct triad_aes *aes;
	u64 pages, random, start;
	unsigned int id, threads;
};

static struct worker workers[MAX_THREADS];
static const siphash_key_t bare_key;

static void check(int error, const char *what)
{
	if (error)
		errx(1, "%s: %s", what, strerror(-error));
}

static u64 random_page(struct worker *worker)
{
	worker->random = worker->random * 6364136223846793005ULL + 1442695040888963407ULL;
	return (worker->random >> 32) * worker->pages >> 32;
}

/* The threads take turns along the device, so they share every node. */
static u64 neighbouring_page(struct worker *worker, u64 n)
{
	return (worker->start + n * worker->threads + worker->id) % worker->pages;
}

static void read_page(struct worker *worker, u64 page)
{
	check(triad_read(worker->ctl, TRIAD_PERSISTENT, page * TRIAD_PAGE_SIZE, worker->buf,
			 TRIAD_PAGE_SIZE), "read");
}

static void write_page(struct worker *worker, u64 page)
{
	check(triad_write(worker->ctl, TRIAD_PERSISTENT, page * TRIAD_PAGE_SIZE, worker->buf,
			  TRIAD_PAGE_SIZE), "write");
}

static void random_read(struct worker *worker, u64 n)
{
	read_page(worker, random_page(worker));
}

static void random_write(struct worker *worker, u64 n)
{
	write_page(worker, random_page(worker));
}

static void neighbour_read(struct worker *worker, u64 n)
{
	read_page(worker, neighbouring_page(worker, n));
}

static void neighbour_write(struct worker *worker, u64 n)
{
	write_page(worker, neighbouring_page(worker, n));
}

static void bare_aes(struct worker *worker, u64 n)
{
	check(triad_aes_encrypt(worker->aes, worker->buf, TRIAD_PAGE_SIZE), "AES");
}

static void bare_macs(struct worker *worker, u64 n)
{
	unsigned int line;

	for (line = 0; line < TRIAD_PAGE_LINES; line++)
		siphash(worker->buf + line * TRIAD_LINE_SIZE, LINE_MESSAGE, &bare_key);
}

static void bare_read(struct worker *worker, u64 n)
{
	bare_aes(worker, n);
	bare_macs(worker, n);
}

static void bare_write(struct worker *worker, u64 n)
{
	unsigned int level = triad_geometry(worker->ctl, TRIAD_PERSISTENT)->root_level;

	bare_read(worker, n);
	while (level--)
		siphash(worker->buf, NODE_MESSAGE, &bare_key);
}

/* The work of AES-CMAC on a page's lines side by side, to weigh it as a suite */
static void bare_cmac(struct worker *worker, u64 n)
{
	u8 state[2][TRIAD_PAGE_LINES][AES_BLOCK] = {};
	unsigned int step, line;

	for (step = 0; step < LINE_MESSAGE / AES_BLOCK; step++) {
		for (line = 0; line < TRIAD_PAGE_LINES; line++)
			crypto_xor_cpy(state[step & 1][line], state[!(step & 1)][line],
				       worker->buf + line * TRIAD_LINE_SIZE + step * AES_BLOCK,
				       AES_BLOCK);
		check(triad_aes_encrypt(worker->aes, state[step & 1], sizeof(state[0])), "AES");
	}
}

static void *work(void *arg)
{
	struct worker *worker = arg;
	u64 n;

	for (n = 0; n < PAGES_PER_RUN; n++)
		worker->job(worker, n);
	return NULL;
}

static void run(const char *target, struct triad_ctl *ctl, const char *name,
		void (*job)(struct worker *worker, u64 n), unsigned int threads)
{
	pthread_t thread[MAX_THREADS];
	u64 start = random(), began = ktime_get_ns();
	unsigned int i;

	for (i = 0; i < threads; i++) {
		struct worker *worker = &workers[i];

		worker->job = job;
		worker->ctl = ctl;
		worker->pages = triad_geometry(ctl, TRIAD_PERSISTENT)->pages;
		worker->random = random();
		worker->start = start;
		worker->id = i;
		worker->threads = threads;
		check(-pthread_create(&thread[i], NULL, work, worker), "pthread_create");
	}
	for (i = 0; i < threads; i++)
		pthread_join(thread[i], NULL);

	printf("%s,%s,%u,%.0f\n", target, name, threads,
	       1e9 * PAGES_PER_RUN * threads / (ktime_get_ns() - began));
}

/* In huge pages where they can be had, as the kernel maps the real ranges */
static void *memory(u64 size)
{
	void *addr = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

	if (addr == MAP_FAILED)
		err(1, "mmap");
	madvise(addr, size, MADV_HUGEPAGE);
	return addr;
}

/* A device with every page written, so that each read has to decrypt */
static struct triad_ctl *full_device(u64 size)
{
	const struct triad_config config = {
		.media[TRIAD_PERSISTENT] = { memory(size), size },
		.chip = memory(TRIAD_CHIP_SIZE),
		.counter_cache = { TRIAD_CACHE_BYTES, TRIAD_CACHE_WAYS },
		.tree_cache = { TRIAD_CACHE_BYTES, TRIAD_CACHE_WAYS },
	};
	struct triad_ctl *ctl = triad_create(&config);
	u64 page;

	check(IS_ERR(ctl) ? PTR_ERR(ctl) : 0, "create");
	check(triad_power_on(ctl, NULL, TRIAD_FORMAT_IF_BLANK | TRIAD_KNOWN_BLANK), "format");
	workers[0].ctl = ctl;
	for (page = 0; page < triad_geometry(ctl, TRIAD_PERSISTENT)->pages; page++)
		write_page(&workers[0], page);
	return ctl;
}

int main(int argc, char **argv)
{
	static const u8 key[TRIAD_KEY_SIZE];
	struct triad_ctl *small, *large;
	unsigned int rounds, threads;

	if (argc != 2 || kstrtouint(argv[1], 10, &rounds))
		errx(2, "usage: native ROUNDS");

	for (threads = 0; threads < MAX_THREADS; threads++) {
		workers[threads].aes = triad_aes_alloc();
		check(IS_ERR(workers[threads].aes) ? -ENOMEM :
		      triad_aes_setkey(workers[threads].aes, key), "AES");
	}
	small = full_device(128 << 20);
	large = full_device(1280 << 20);

	while (rounds--) {
		run("bare", small, "aes", bare_aes, 1);
		run("bare", small, "siphash", bare_macs, 1);
		run("bare", small, "cmac", bare_cmac, 1);
		for (threads = 1; threads <= MAX_THREADS; threads++) {
			run("bare", small, "randwrite", bare_write, threads);
			run("native", small, "randwrite", random_write, threads);
			run("native", small, "neighbour-write", neighbour_write, threads);
			run("bare", small, "randread", bare_read, threads);
			run("native", small, "randread", random_read, threads);
			run("native", small, "neighbour-read", neighbour_read, threads);
		}
		run("native-large", large, "randwrite", random_write, 1);
		run("native-large", large, "randread", random_read, 1);
	}
	return 0;
}
