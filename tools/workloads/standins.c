// SPDX-License-Identifier: GPL-2.0
/*
 * Stand-ins for the paper's SPEC CPU2006 programs, which are not free.  Each has
 * the access pattern that its original is known for, and nothing else of it.
 */

#include <stdlib.h>

#include "heap.h"

/* Pointer chasing, for mcf: a ring of nodes, each in a page of its own */

#define CHASE_NODES	2560	/* more pages than the counter cache covers */
#define CHASE_UPDATES	4	/* one node in so many is changed */
#define PAGE_WORDS	512
#define HEAP_PAGES	(HEAP_WORDS / PAGE_WORDS)

enum { NEXT, COST };

static uint64_t node_in(const struct job *job, uint64_t page)
{
	return page * PAGE_WORDS + (page ? noise(job, ~page) % (PAGE_WORDS / 2) * 2 : 0);
}

/* The ring starts at word 0, and goes on through a shuffle of the other pages. */
static void chase_fill(struct job *job)
{
	uint64_t *pages = zalloc(HEAP_PAGES, sizeof(*pages));
	uint64_t nodes = scaled(job, CHASE_NODES), node = 0;

	for (uint64_t i = 1; i < HEAP_PAGES; i++) {
		uint64_t other = 1 + noise(job, i) % i;

		pages[i] = pages[other];
		pages[other] = i;
	}
	for (uint64_t i = 1; i <= nodes; i++) {
		uint64_t next = node_in(job, pages[i % nodes]);

		heap_store(job, node + NEXT, next);
		heap_store(job, node + COST, noise(job, node));
		node = next;
	}
	free(pages);
}

static void chase_run(struct job *job)
{
	uint64_t node = 0, total = 0;

	for (uint64_t step = 1; step <= scaled(job, CHASE_NODES); step++) {
		total += heap_load(job, node + COST);
		if (step % CHASE_UPDATES == 0)
			heap_store(job, node + COST, total);
		node = heap_load(job, node + NEXT);
	}
	heap_flush(job);
}

/* A stencil, for lbm: each cell of a grid from five of another, there and back */

#define STENCIL_COLUMNS	256
#define STENCIL_ROWS	100

static uint64_t stencil_cells(const struct job *job)
{
	return (scaled(job, STENCIL_ROWS) + 2) * STENCIL_COLUMNS;
}

static void fill_words(struct job *job, uint64_t count)
{
	for (uint64_t word = 0; word < count; word++)
		heap_store(job, word, noise(job, word));
}

static void stencil_fill(struct job *job)
{
	fill_words(job, 2 * stencil_cells(job));
}

static void sweep(struct job *job, uint64_t from, uint64_t to)
{
	for (uint64_t i = STENCIL_COLUMNS; i < stencil_cells(job) - STENCIL_COLUMNS; i++) {
		uint64_t sum = heap_load(job, from + i - STENCIL_COLUMNS);

		for (uint64_t near = i - 1; near <= i + 1; near++)
			sum += heap_load(job, from + near);
		heap_store(job, to + i, sum + heap_load(job, from + i + STENCIL_COLUMNS));
	}
}

static void stencil_run(struct job *job)
{
	sweep(job, 0, stencil_cells(job));
	sweep(job, stencil_cells(job), 0);
	heap_flush(job);
}

/* Streaming, for libquantum: every word of a vector is read and changed in turn */

#define STREAM_WORDS	(64 * 1024)

static uint64_t stream_words(const struct job *job)
{
	return scaled(job, STREAM_WORDS / PAGE_WORDS) * PAGE_WORDS;
}

static void stream_fill(struct job *job)
{
	fill_words(job, stream_words(job));
}

static void stream_run(struct job *job)
{
	for (uint64_t word = 0; word < stream_words(job); word++)
		heap_store(job, word, 3 * heap_load(job, word) + 1);
	heap_flush(job);
}

/* Do it all again in the image, which the device must then match. */
static bool replay(struct job *job)
{
	job->program->setup(job);
	job->program->run(job);
	return heap_matches_image(job);
}

const struct program standin_chase = {
	"standin-chase", &heap_medium, chase_fill, chase_run, replay
};

const struct program standin_stencil = {
	"standin-stencil", &heap_medium, stencil_fill, stencil_run, replay
};

const struct program standin_stream = {
	"standin-stream", &heap_medium, stream_fill, stream_run, replay
};
