// SPDX-License-Identifier: GPL-2.0
/*
 * The emulated controller's counter cache and tree cache: set-associative, write-back,
 * LRU, and shared by the regions.  A cached block is verified, and is trusted without
 * another look at the media.  The head of controller/controller.h defines the terms.
 *
 * A write updates its whole path up to the root, so a block's parent always has its
 * current MAC, and evicting it is a plain store.
 */

#include <linux/kernel.h>
#include <linux/prefetch.h>
#include <linux/slab.h>
#include <linux/string.h>

#include "../persist/chip.h"
#include "../persist/gate.h"
#include "../scheme.h"
#include "cache.h"

#define MAX_BYTES	(TRIAD_DIRTY_SLOTS * sizeof(union triad_block))

struct triad_cache_tag {
	u64 key;		/* 0: free */
	u32 used;		/* cache_clock at the last use */
	bool dirty;
};

#define KEY_VALID		0x80
#define KEY_REGION_SHIFT	4
#define KEY_LEVEL_MASK		0xf
#define KEY_INDEX_SHIFT		8

static u64 make_key(const struct triad_region *region, unsigned int level, u64 index)
{
	return index << KEY_INDEX_SHIFT | KEY_VALID | region->id << KEY_REGION_SHIFT | level;
}

static struct triad_region *key_region(struct triad_ctl *ctl, u64 key)
{
	return &ctl->region[(key >> KEY_REGION_SHIFT) & 1];
}

int triad_cache_init(struct triad_cache *cache, enum triad_kind kind,
		     const struct triad_cache_config *config)
{
	u64 set_bytes = (u64)config->ways * sizeof(union triad_block);

	if (!set_bytes || config->bytes > MAX_BYTES || config->bytes % set_bytes ||
	    !is_power_of_2(config->bytes / set_bytes)) {
		pr_err("no %s cache has %u bytes and %u ways; make the bytes 64 * ways * a power of two, and 8 MiB at most\n",
		       kind == TRIAD_TREE ? "tree" : "counter", config->bytes, config->ways);
		return -EINVAL;
	}

	cache->ways = config->ways;
	cache->set_mask = config->bytes / set_bytes - 1;
	cache->slots = config->bytes / sizeof(union triad_block);
	cache->tags = kvcalloc(cache->slots, sizeof(*cache->tags), GFP_KERNEL);
	cache->blocks = kvcalloc(cache->slots, sizeof(*cache->blocks), GFP_KERNEL);
	return cache->tags && cache->blocks ? 0 : -ENOMEM;
}

void triad_cache_exit(struct triad_cache *cache)
{
	kvfree(cache->blocks);
	kvfree(cache->tags);
}

static struct triad_cache *cache_of(struct triad_region *region, unsigned int level)
{
	return level ? &region->ctl->tree_cache : &region->ctl->counter_cache;
}

/* As in hardware, the low bits of a block's address pick its set. */
static struct triad_cache_tag *set_of(struct triad_region *region, unsigned int level, u64 index)
{
	struct triad_cache *cache = cache_of(region, level);
	u64 address = triad_block_offset(&region->geo, level, index) / sizeof(union triad_block);

	return &cache->tags[(address & cache->set_mask) * cache->ways];
}

static __always_inline struct triad_cache_tag *find(struct triad_region *region, unsigned int level,
						    u64 index)
{
	struct triad_cache_tag *tag = set_of(region, level, index);
	struct triad_cache_tag *end = tag + cache_of(region, level)->ways;
	u64 key = make_key(region, level, index);
	struct triad_cache_tag *found = NULL;

	/* Which way has it cannot be predicted, so looking at all is quicker than stopping. */
	for (; tag < end; tag++)
		found = tag->key == key ? tag : found;
	return found;
}

/* A free way of the set, or else the least recently used */
static struct triad_cache_tag *victim(struct triad_region *region, unsigned int level, u64 index)
{
	struct triad_cache_tag *tag = set_of(region, level, index);
	struct triad_cache_tag *end = tag + cache_of(region, level)->ways;
	struct triad_cache_tag *oldest = tag;
	u32 now = region->ctl->cache_clock;

	for (; tag < end; tag++) {
		if (!tag->key)
			return tag;
		if (now - tag->used > now - oldest->used)
			oldest = tag;
	}
	return oldest;
}

/*
 * Prefetch for levels @low up to @end, so that meta_lock is not held across the real
 * CPU's cache misses.  The tags come first, as they tell which blocks to prefetch.
 */
void triad_caches_prefetch_tags(struct triad_region *region, u64 page, unsigned int low,
				unsigned int end)
{
	for (; low < end; low++) {
		struct triad_cache_tag *set = set_of(region, low, triad_index(page, low));

		prefetchw(set);
		prefetchw(set + cache_of(region, low)->ways - 1);
	}
}

void triad_caches_prefetch_blocks(struct triad_region *region, u64 page, unsigned int low,
				  unsigned int end)
{
	for (; low < end; low++) {
		struct triad_cache *cache = cache_of(region, low);
		u64 index = triad_index(page, low);
		/* Without the lock this may be the wrong way of the set, which does no harm. */
		struct triad_cache_tag *tag = data_race(find(region, low, index) ?:
							victim(region, low, index));

		prefetchw(&cache->blocks[tag - cache->tags]);
	}
}

static void write_back(struct triad_ctl *ctl, struct triad_cache *cache,
		       struct triad_cache_tag *tag)
{
	if (!tag->dirty)
		return;
	triad_store_block(key_region(ctl, tag->key), tag->key & KEY_LEVEL_MASK,
			  tag->key >> KEY_INDEX_SHIFT, &cache->blocks[tag - cache->tags]);
	tag->dirty = false;
}

/* The block stays valid until the next triad_cache_put(). */
const union triad_block *triad_cache_get(struct triad_region *region, unsigned int level,
					 u64 index)
{
	struct triad_cache *cache = cache_of(region, level);
	struct triad_cache_tag *tag = find(region, level, index);

	if (!tag) {
		triad_count(region, level ? TRIAD_STAT_TREE_MISSES : TRIAD_STAT_COUNTER_MISSES, 1);
		return NULL;
	}
	triad_count(region, level ? TRIAD_STAT_TREE_HITS : TRIAD_STAT_COUNTER_HITS, 1);
	tag->used = ++region->ctl->cache_clock;
	return &cache->blocks[tag - cache->tags];
}

/* A lookup that is not counted and does not change the LRU order */
const union triad_block *triad_cache_peek(struct triad_region *region, unsigned int level,
					  u64 index, bool *dirty)
{
	struct triad_cache *cache = cache_of(region, level);
	struct triad_cache_tag *tag = find(region, level, index);

	if (dirty)
		*dirty = tag && tag->dirty;
	return tag ? &cache->blocks[tag - cache->tags] : NULL;
}

/* Tell the dirty table and the scheme that a slot becomes dirty; false means write through. */
static bool track(struct triad_region *region, unsigned int slot, unsigned int level, u64 index)
{
	struct triad_ctl *ctl = region->ctl;

	/*
	 * While the media is unconfirmed (datapath/confirm.c), only recovery dirties blocks,
	 * and another recovery may need the dirty and shadow tables as the crash left them.
	 */
	if (!triad_is_persistent(region) || ctl->media_unconfirmed)
		return true;
	if (level) {
		triad_dirty_track(region, slot, level, index);
		slot += ctl->counter_cache.slots;
	}
	return !ctl->scheme->dirtied || ctl->scheme->dirtied(region, slot, level, index);
}

/* Unless @dirty, the media has this block or the caller is storing it there. */
void triad_cache_put(struct triad_region *region, unsigned int level, u64 index,
		     const union triad_block *block, bool dirty)
{
	struct triad_cache *cache = cache_of(region, level);
	struct triad_cache_tag *tag = find(region, level, index);
	struct triad_ctl *ctl = region->ctl;

	if (!tag) {
		tag = victim(region, level, index);
		if (tag->key) {
			triad_count(key_region(ctl, tag->key), level ? TRIAD_STAT_TREE_EVICTIONS :
				    TRIAD_STAT_COUNTER_EVICTIONS, 1);
			write_back(ctl, cache, tag);
		}
		tag->key = make_key(region, level, index);
	}

	/* The slot's previous block is on the media, so its table entry may be replaced. */
	if (dirty && !tag->dirty && !track(region, tag - cache->tags, level, index)) {
		triad_store_block(region, level, index, block);
		dirty = false;
	}

	cache->blocks[tag - cache->tags] = *block;
	tag->used = ++ctl->cache_clock;
	tag->dirty = dirty;
}

/* Whether a block that is not cached could be put without evicting another */
bool triad_cache_has_room(struct triad_region *region, unsigned int level, u64 index)
{
	return !victim(region, level, index)->key;
}

/* Evict a block, if it is cached. */
void triad_cache_drop(struct triad_region *region, unsigned int level, u64 index)
{
	struct triad_cache_tag *tag = find(region, level, index);

	if (!tag)
		return;
	write_back(region->ctl, cache_of(region, level), tag);
	tag->key = 0;
}

static void clean_below(struct triad_cache *cache, struct triad_region *region, unsigned int level,
			u64 index, bool drop)
{
	struct triad_cache_tag *tag;

	for (tag = cache->tags; tag < cache->tags + cache->slots; tag++) {
		unsigned int its_level = tag->key & KEY_LEVEL_MASK;
		u64 page = triad_first_page(its_level, tag->key >> KEY_INDEX_SHIFT);

		if (!tag->key || key_region(region->ctl, tag->key) != region ||
		    its_level >= level || triad_index(page, level) != index)
			continue;
		write_back(region->ctl, cache, tag);
		if (drop)
			tag->key = 0;
	}
}

/* Make every descendant of a node current on the media. */
void triad_caches_clean_below(struct triad_region *region, unsigned int level, u64 index)
{
	clean_below(&region->ctl->counter_cache, region, level, index, false);
	clean_below(&region->ctl->tree_cache, region, level, index, false);
}

/* Evict every descendant of a node. */
void triad_caches_drop_below(struct triad_region *region, unsigned int level, u64 index)
{
	clean_below(&region->ctl->counter_cache, region, level, index, true);
	clean_below(&region->ctl->tree_cache, region, level, index, true);
}

static void flush(struct triad_ctl *ctl, struct triad_cache *cache)
{
	unsigned int i;

	for (i = 0; i < cache->slots; i++)
		write_back(ctl, cache, &cache->tags[i]);
}

/* Make every level of both trees current on the media. */
void triad_caches_flush(struct triad_ctl *ctl)
{
	flush(ctl, &ctl->counter_cache);
	flush(ctl, &ctl->tree_cache);
	if (!ctl->media_unconfirmed)
		triad_dirty_clear(ctl);
	/* During recovery, blocks that are not cached may be stale too. */
	if (ctl->recovered && ctl->scheme->flushed)
		ctl->scheme->flushed(&ctl->region[TRIAD_PERSISTENT]);
}

static void invalidate(struct triad_cache *cache)
{
	memset(cache->tags, 0, cache->slots * sizeof(*cache->tags));
}

/* Forget everything, dirty or not. */
void triad_caches_invalidate(struct triad_ctl *ctl)
{
	invalidate(&ctl->counter_cache);
	invalidate(&ctl->tree_cache);
}
