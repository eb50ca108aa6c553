// SPDX-License-Identifier: GPL-2.0
/*
 * Repairing a tree block that fails verification.  Its verified parent holds the MAC
 * that it should have, so candidates can be tried until one has that MAC.  For a node,
 * each slot has up to SOURCES candidate values, and every combination is tried.  A
 * counter block can be repaired only if the scheme can find its minors from the lines.
 * The head of controller/controller.h defines the terms.
 *
 * One repair reads each block below it three times at most, and the lines of the pages
 * whose counters are in doubt once; and it tries SOURCES ^ TRIAD_ARITY nodes at most,
 * twice.  Neither depends on how many faults there are.
 */

#include <linux/kernel.h>
#include <linux/sched.h>
#include <linux/string.h>

#include "../cipher/cipher.h"
#include "../persist/gate.h"
#include "../scheme.h"
#include "../trace.h"
#include "cache.h"
#include "damage.h"
#include "rebuild.h"
#include "repair.h"

/*
 * A slot's candidates: its stored value; the MAC of its child as stored, as rebuilt from
 * the counters, and as deduce.c guesses it; TRIAD_MAC_EMPTY; and TRIAD_MAC_LOST.
 */
#define SOURCES	6

/* A node that is wanted, and the values that each of its slots may have */
struct search {
	struct triad_region *region;
	unsigned int level, children;
	u64 index, mac;
	u8 count[TRIAD_ARITY];
	__le64 value[TRIAD_ARITY][SOURCES];
};

static bool is_candidate(const struct search *search, unsigned int slot, __le64 value)
{
	unsigned int i;

	for (i = 0; i < search->count[slot]; i++)
		if (search->value[slot][i] == value)
			return true;
	return false;
}

static void add_candidate(struct search *search, unsigned int slot, __le64 value)
{
	if (!is_candidate(search, slot, value))
		search->value[slot][search->count[slot]++] = value;
}

static void add_slots(struct search *search, const union triad_block *node)
{
	unsigned int i;

	for (i = 0; i < search->children; i++)
		add_candidate(search, i, node->slot[i]);
}

/* The media below an empty or a lost slot may hold anything. */
static void add_markers(struct search *search)
{
	struct triad_region *region = search->region;
	unsigned int i;

	for (i = 0; i < search->children; i++) {
		add_candidate(search, i, cpu_to_le64(TRIAD_MAC_EMPTY));
		if (region->damage.flags ||
		    triad_damage_covers(region, search->level - 1, search->index * TRIAD_ARITY + i))
			add_candidate(search, i, cpu_to_le64(TRIAD_MAC_LOST));
	}
}

/* Use the stored node's slots only if one is a candidate already: it is stale, not garbage. */
static void add_stored(struct search *search, const union triad_block *stored)
{
	unsigned int i;

	for (i = 0; i < search->children; i++)
		if (is_candidate(search, i, stored->slot[i]))
			break;
	if (i < search->children)
		add_slots(search, stored);
}

static bool mac_matches(const struct search *search, const union triad_block *node)
{
	return triad_block_mac(search->region, search->level, search->index, node) == search->mac;
}

/* Try every combination, so that each child has a source of its own. */
static bool combine(const struct search *search, union triad_block *node)
{
	u8 choice[TRIAD_ARITY] = {};
	unsigned int i;

	memset(node, 0, sizeof(*node));
	do {
		for (i = 0; i < search->children; i++)
			node->slot[i] = search->value[i][choice[i]];
		if (mac_matches(search, node))
			return true;

		for (i = 0; i < search->children && ++choice[i] == search->count[i]; i++)
			choice[i] = 0;
		if (i >= TRIAD_ARITY / 2)
			cond_resched();
	} while (i < search->children);
	return false;
}

/* Rebuild the node from ever lower levels, as the Triad-NVM paper does, then try deduce.c. */
static bool regenerate(struct triad_region *region, unsigned int level, u64 index, u64 mac,
		       union triad_block *node)
{
	struct triad_rebuild how = { .region = region, .from = level - 1, .use_cache = true };
	struct search search = { .region = region, .level = level, .index = index, .mac = mac };
	const union triad_block stored = *node;

	search.children = triad_children(&region->geo, level, index);
	triad_rebuild_node(&how, level, index, node);
	add_slots(&search, node);
	add_markers(&search);
	add_stored(&search, &stored);
	if (combine(&search, node))
		return true;

	while (how.from--) {
		triad_rebuild_node(&how, level, index, node);
		if (mac_matches(&search, node))
			return true;
		if (!how.from)
			add_slots(&search, node);
	}

	triad_deduce_node(region, level, index, node);
	if (mac_matches(&search, node))
		return true;
	add_slots(&search, node);
	add_stored(&search, &stored);
	return combine(&search, node);
}

static void report(struct triad_region *region, unsigned int level, u64 index, bool repaired)
{
	u64 pos = triad_first_page(level, index) * TRIAD_PAGE_SIZE;
	u64 end = triad_end_page(&region->geo, level, index) * TRIAD_PAGE_SIZE;

	/* Stores that the power cut dropped are no damage. */
	if (!triad_powered(region->ctl))
		return;

	triad_count(region, TRIAD_STAT_INTEGRITY_FAILURES, 1);
	triad_count(region, TRIAD_STAT_REPAIRS, repaired);
	trace_triad_integrity_failure(region->id, pos, level, repaired);
	pr_warn_ratelimited("%s region: the level %u block for bytes %#llx-%#llx does not verify; %s\n",
			    triad_region_name(region->id), level, pos, end - 1,
			    repaired ? "repaired" : "they are unreadable until overwritten");
}

/*
 * Zero a block that is empty, and its descendants.  A later recovery or repair would
 * take their old contents for current.
 */
static void erase(struct triad_region *region, unsigned int level, u64 index)
{
	union triad_block block;
	unsigned int i;

	triad_load_block(region, level, index, &block);
	if (!memchr_inv(&block, 0, sizeof(block)))
		return;
	for (i = 0; level && i < triad_children(&region->geo, level, index); i++)
		erase(region, level - 1, index * TRIAD_ARITY + i);
	memset(&block, 0, sizeof(block));
	triad_store_block(region, level, index, &block);
	cond_resched();
}

/* Replace a bad block on the media with one that is verified. */
void triad_rewrite(struct triad_region *region, unsigned int level, u64 index,
		   const union triad_block *block)
{
	unsigned int i;

	for (i = 0; level && i < triad_children(&region->geo, level, index); i++)
		if (triad_is_persistent(region) && le64_to_cpu(block->slot[i]) == TRIAD_MAC_EMPTY)
			erase(region, level - 1, index * TRIAD_ARITY + i);
	triad_store_block(region, level, index, block);
	report(region, level, index, true);
}

/* Set a stale counter block's minors to those under which its lines verify; still a guess. */
void triad_guess_counter(struct triad_region *region, u64 page, union triad_block *block,
			 enum triad_search search)
{
	unsigned int near = READ_ONCE(region->ctl->tunables.osiris_interval);
	struct triad_counter counter;

	if (!block->major)
		return;
	triad_counter_unpack(&counter, block);
	triad_find_minors(region, page, &counter, TRIAD_ALL_LINES,
			  search == TRIAD_SEARCH_NEAR ? near : TRIAD_MINOR_MAX + 1);
	triad_counter_pack(block, &counter);
}

/* A minor that straddles two words may have one part from each side of a torn store. */
static bool minor_lags(unsigned int line, u8 stored, u8 found, unsigned int interval)
{
	unsigned int in_first_word = 64 - line * TRIAD_MINOR_BITS % 64, lag;
	u8 low = BIT(min_t(unsigned int, in_first_word, TRIAD_MINOR_BITS)) - 1;

	for (lag = 0; lag < interval && lag <= found; lag++) {
		u8 changed = found ^ (found - lag);

		if (stored == (found ^ (changed & low)) || stored == (found ^ (changed & ~low)) ||
		    stored == found - lag)
			return true;
	}
	return false;
}

/* Whether a crash explains that the media had @stored and not @found */
static bool explained_by_crash(struct triad_ctl *ctl, const union triad_block *stored,
			       const union triad_block *found)
{
	unsigned int line, interval = READ_ONCE(ctl->tunables.osiris_interval);
	struct triad_counter then, now;

	triad_counter_unpack(&then, stored);
	triad_counter_unpack(&now, found);
	for (line = 0; line < TRIAD_PAGE_LINES; line++)
		if (!minor_lags(line, then.minor[line], now.minor[line], interval))
			return false;
	return !ctl->recovered;
}

/* Store a counter block that was guessed and has verified; it may count as a repair. */
void triad_store_found(struct triad_region *region, u64 page, const union triad_block *stored,
		       const union triad_block *found)
{
	if (explained_by_crash(region->ctl, stored, found))
		triad_store_block(region, 0, page, found);
	else
		triad_rewrite(region, 0, page, found);
}

static bool repair_counter(struct triad_region *region, u64 page, u64 mac, union triad_block *block)
{
	const struct triad_scheme *scheme = region->ctl->scheme;
	const union triad_block stored = *block;

	if (!triad_is_persistent(region) || !scheme->find_counter ||
	    !scheme->find_counter(region, page, mac, block))
		return false;
	triad_store_found(region, page, &stored, block);
	return true;
}

/* Turn @block, as read from the media, into the one that has @mac. */
bool triad_repair(struct triad_region *region, unsigned int level, u64 index, u64 mac,
		  union triad_block *block)
{
	u64 *failed = &region->failed_repairs[level][index % TRIAD_FAILURES_KEPT];

	/* A repair reads the whole subtree: do not fail at it on every I/O. */
	if (*failed == mac)
		return false;

	if (!level && repair_counter(region, index, mac, block))
		return true;
	if (level && regenerate(region, level, index, mac, block)) {
		triad_rewrite(region, level, index, block);
		return true;
	}
	*failed = mac;
	report(region, level, index, false);
	/*
	 * Reads through a cached descendant would succeed, and take their sectors off the
	 * damage list, although those are unreadable once it is evicted.
	 */
	if (level)
		triad_caches_drop_below(region, level, index);
	return false;
}

/* The media may have changed, so repairs that failed are worth another try. */
void triad_repair_forget(struct triad_region *region)
{
	memset(region->failed_repairs, 0, sizeof(region->failed_repairs));
}
