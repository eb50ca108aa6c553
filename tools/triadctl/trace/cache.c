// SPDX-License-Identifier: GPL-2.0
/*
 * The simulated last-level cache with which "triadctl trace" decides which of a program's
 * accesses reach memory.  All traced threads share it.  It is set-associative, write-back and
 * write-allocate, and evicts the least recently used line.
 */

#include <string.h>

#include "cache.h"
#include "lib/bitmap.h"

static u64 *lines;	/* set after set; in each, the most recently used first */
static u64 sets;
static unsigned int ways;
/* A bit for each line of memory, so that msync() need not search the cache */
static u64 *dirty;

void cache_init(const struct trace_settings *settings)
{
	size_t size = settings->cache_bytes / CACHE_LINE * sizeof(*lines);

	ways = settings->cache_ways;
	sets = settings->cache_bytes / CACHE_LINE / ways;
	lines = memset(keep_block(malloc(size)), 0xff, size);	/* NO_LINE */
	dirty = bitmap_new(settings->capacity / CACHE_LINE);
}

static u64 *set_of(u64 line)
{
	return lines + line / CACHE_LINE % sets * ways;
}

/* Returns the last way if the line is not cached. */
static unsigned int find_way(const u64 *set, u64 line)
{
	unsigned int way = 0;

	while (way < ways - 1 && set[way] != line)
		way++;
	return way;
}

/* Returns whether it was dirty. */
bool cache_clean(u64 line)
{
	u64 bit = line / CACHE_LINE;

	if (!bitmap_has(dirty, bit))
		return false;
	dirty[bit / 64] &= ~(1ULL << bit % 64);
	return true;
}

/* Returns whether it hit.  A miss sets @written to the dirty line that it evicts, or NO_LINE. */
bool cache_access(u64 line, bool dirties, u64 *written)
{
	u64 *set = set_of(line);
	unsigned int way = find_way(set, line);
	u64 old = set[way];

	if (old != line)
		*written = old != NO_LINE && cache_clean(old) ? old : NO_LINE;
	if (way)
		memmove(set + 1, set, way * sizeof(*set));
	set[0] = line;
	if (dirties)
		bitmap_add(dirty, line / CACHE_LINE);
	return old == line;
}

/* Remove @line from the cache.  Call cache_clean() first, as this leaves its dirty bit. */
void cache_drop(u64 line)
{
	u64 *set = set_of(line);
	unsigned int way = find_way(set, line);

	if (set[way] != line)
		return;
	memmove(set + way, set + way + 1, (ways - 1 - way) * sizeof(*set));
	set[ways - 1] = NO_LINE;
}

/* Returns the first dirty line from @start on, or at least @end if none is before that. */
u64 cache_next_dirty(u64 start, u64 end)
{
	u64 bit = start / CACHE_LINE;

	while (bit < end / CACHE_LINE && !bitmap_has(dirty, bit))
		bit += dirty[bit / 64] ? 1 : 64 - bit % 64;
	return bit * CACHE_LINE;
}
