// SPDX-License-Identifier: GPL-2.0

#include <pthread.h>

#include "pads.h"

struct cipher_block {
	u64 pad;		/* 0: a free entry */
	u64 text;
};

u64 pads_seen, pads_repeated;

/* Open addressing.  Entries leave in the reverse of @order, which keeps chains whole. */
static struct cipher_block *table;
static u32 *order;
static size_t size, used, marked;
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;

void pads_start(size_t lines)
{
	pads_stop();
	for (size = 1; size < 2 * lines * LINE / sizeof(*table);)
		size *= 2;
	table = calloc(size, sizeof(*table));
	order = calloc(size, sizeof(*order));
	expect(table && order);
}

void pads_stop(void)
{
	free(table);
	free(order);
	table = NULL;
	order = NULL;
	used = 0;
	marked = 0;
}

static bool repeats(struct cipher_block block)
{
	size_t i = block.pad & (size - 1);

	while (table[i].pad && table[i].pad != block.pad)
		i = (i + 1) & (size - 1);
	if (table[i].pad)
		return table[i].text != block.text;

	check(used < size - size / 4, "the pad audit is full");
	table[i] = block;
	order[used++] = i;
	return false;
}

void pads_see(enum triad_region_id id, u64 offset, const u8 *src, size_t len)
{
	/* A torn store comes a word at a time; its neighbour is in the same buffer. */
	const u8 *next = src - offset % sizeof(struct cipher_block);
	struct cipher_block block;

	if (!table)
		return;

	pthread_mutex_lock(&lock);
	for (; next < src + len; next += sizeof(block)) {
		memcpy(&block, next, sizeof(block));
		/* A line that is kept unreadable is stored as zeros, under no pad. */
		if (!block.pad)
			continue;
		pads_seen++;
		if (!repeats(block))
			continue;
		check(id == V && !(rig.guarantees & TRIAD_FRESH_PADS),
		      "a pad has reached the %s media with two plaintexts, at byte %llu",
		      triad_region_name(id), offset + (next - src) - PAGE);
		pads_repeated++;
	}
	pthread_mutex_unlock(&lock);
}

void pads_mark(void)
{
	marked = used;
}

void pads_rewind(void)
{
	while (used > marked)
		table[order[--used]].pad = 0;
}
