// SPDX-License-Identifier: GPL-2.0
/*
 * The damage list: the ranges of sectors that are known not to verify, for sysfs and
 * triadctl to report.  The persistent region's is kept in the chip (the processor's
 * trusted persistent registers).  What a read returns is decided by verifying, never by
 * this list.  A full list leaves damage out and is marked incomplete, rather than name
 * sectors that are good again.  The head of controller/controller.h defines the terms.
 *
 * While part of the persistent tree is lost the device is degraded: it persists every
 * level, whatever the scheme.
 */

#include <linux/kernel.h>
#include <linux/string.h>

#include "../cipher/counter.h"
#include "../persist/chip.h"
#include "../persist/gate.h"
#include "cache.h"
#include "damage.h"

struct extent {
	u64 start, end;		/* sectors */
};

static unsigned int count(const struct triad_region *region)
{
	return le32_to_cpu(READ_ONCE(region->damage.count));
}

static struct extent range_at(const struct triad_region *region, unsigned int i)
{
	return (struct extent) {
		le64_to_cpu(region->damage.range[i].start),
		le64_to_cpu(region->damage.range[i].end),
	};
}

/* The first range that ends after @sector, or the count */
static unsigned int search(const struct triad_region *region, u64 sector)
{
	unsigned int i = 0;

	while (i < count(region) && range_at(region, i).end <= sector)
		i++;
	return i;
}

static bool covers(const struct triad_region *region, struct extent range)
{
	unsigned int i = search(region, range.start);

	return i < count(region) && range_at(region, i).start <= range.start &&
	       range_at(region, i).end >= range.end;
}

/*
 * Recovery checks the listed ranges again, and so sets or clears the degraded
 * flag to match them.  Nothing would clear it with an empty list, so the flag
 * is set after the list has an entry, and cleared before it loses its last.
 */
static void commit(struct triad_region *region)
{
	struct triad_ctl *ctl = region->ctl;

	if (!triad_is_persistent(region))
		return;
	if (!count(region) && !region->damage.flags && triad_has_flag(ctl, TRIAD_STATE_DEGRADED))
		triad_chip_commit_flag(ctl, TRIAD_STATE_DEGRADED, false);
	triad_chip_commit_damage(ctl);
}

/* Replace ranges @from up to @to with @nr others, if there is room. */
static void splice(struct triad_region *region, unsigned int from, unsigned int to,
		   const struct extent *with, unsigned int nr)
{
	struct triad_chip_damage *list = &region->damage;
	unsigned int i, tail = count(region) - to;

	if (from + nr + tail > TRIAD_DAMAGE_RANGES) {
		region->damage_dropped = true;
		if (list->flags)
			return;
		list->flags = cpu_to_le32(TRIAD_DAMAGE_INCOMPLETE);
	} else {
		memmove(list->range + from + nr, list->range + to, tail * sizeof(list->range[0]));
		for (i = 0; i < nr; i++) {
			list->range[from + i].start = cpu_to_le64(with[i].start);
			list->range[from + i].end = cpu_to_le64(with[i].end);
		}
		WRITE_ONCE(list->count, cpu_to_le32(from + nr + tail));
	}
	commit(region);
}

static void add(struct triad_region *region, struct extent range)
{
	unsigned int from = range.start ? search(region, range.start - 1) : 0;
	unsigned int to;

	if (covers(region, range))
		return;
	for (to = from; to < count(region) && range_at(region, to).start <= range.end; to++) {
		range.start = min(range.start, range_at(region, to).start);
		range.end = max(range.end, range_at(region, to).end);
	}
	splice(region, from, to, &range, 1);
}

static void cut(struct triad_region *region, struct extent range)
{
	unsigned int from = search(region, range.start), to = from, nr = 0;
	struct extent rest[2];

	while (to < count(region) && range_at(region, to).start < range.end)
		to++;
	if (from == to)
		return;

	if (range_at(region, from).start < range.start)
		rest[nr++] = (struct extent) { range_at(region, from).start, range.start };
	if (range_at(region, to - 1).end > range.end)
		rest[nr++] = (struct extent) { range.end, range_at(region, to - 1).end };

	/* With no room for both halves of a range, the larger stays. */
	if (count(region) - (to - from) + nr > TRIAD_DAMAGE_RANGES) {
		if (rest[1].end - rest[1].start > rest[0].end - rest[0].start)
			rest[0] = rest[1];
		nr = 1;
		region->damage_dropped = true;
		region->damage.flags = cpu_to_le32(TRIAD_DAMAGE_INCOMPLETE);
	}
	splice(region, from, to, rest, nr);
}

static struct extent page_range(u64 first_page, u64 end_page)
{
	return (struct extent) { first_page * TRIAD_PAGE_SECTORS, end_page * TRIAD_PAGE_SECTORS };
}

static struct extent block_range(const struct triad_region *region, unsigned int level, u64 index)
{
	return page_range(triad_first_page(level, index),
			  triad_end_page(&region->geo, level, index));
}

/* Whether everything below a block is already known to be unverifiable */
bool triad_damage_covers(const struct triad_region *region, unsigned int level, u64 index)
{
	return covers(region, block_range(region, level, index));
}

/*
 * Recovery computes a stale node from its children, which fails if one of them
 * is lost, and would lose all that the node covers.  So while there is a loss
 * in the persistent tree, no node is left stale.
 */
void triad_damage_lost_block(struct triad_region *region, unsigned int level, u64 index)
{
	struct triad_ctl *ctl = region->ctl;
	bool degrade = triad_is_persistent(region) && !triad_has_flag(ctl, TRIAD_STATE_DEGRADED);

	if (degrade)
		triad_caches_flush(ctl);
	add(region, block_range(region, level, index));
	if (degrade)
		triad_chip_commit_flag(ctl, TRIAD_STATE_DEGRADED, true);
}

/* Record what an operation learnt: @good lines verify, and @bad ones do not. */
void __triad_damage_update(const struct triad_op *op, u64 good, u64 bad)
{
	struct triad_region *region = op->region;
	u64 verified = 0, failed = 0, base = op->page * TRIAD_PAGE_SECTORS;
	unsigned int i, first, run;

	for (i = 0; i < TRIAD_PAGE_SECTORS; i++) {
		u64 lines = triad_line_range(i * TRIAD_SECTOR_LINES, TRIAD_SECTOR_LINES);

		if (bad & lines)
			failed |= BIT_ULL(i);
		else if ((good & lines) == lines)
			verified |= BIT_ULL(i);
	}

	/* Add first: a list that was empty in between would clear the degraded flag. */
	mutex_lock(&region->ctl->meta_lock);
	while (failed && triad_powered(region->ctl)) {
		run = triad_take_run(&failed, &first);
		add(region, (struct extent) { base + first, base + first + run });
	}
	while (verified && triad_powered(region->ctl)) {
		run = triad_take_run(&verified, &first);
		cut(region, (struct extent) { base + first, base + first + run });
	}
	mutex_unlock(&region->ctl->meta_lock);
}

/* Record that whole pages verify. */
void triad_damage_clear_pages(struct triad_region *region, u64 first_page, u64 end_page)
{
	if (likely(!count(region)))
		return;
	mutex_lock(&region->ctl->meta_lock);
	cut(region, page_range(first_page, end_page));
	mutex_unlock(&region->ctl->meta_lock);
}

/* After a scrub of the whole region, the list is complete unless it overflowed meanwhile. */
void triad_damage_end_scrub(struct triad_region *region)
{
	mutex_lock(&region->ctl->meta_lock);
	if (region->damage.flags && !region->damage_dropped) {
		region->damage.flags = 0;
		commit(region);
	}
	mutex_unlock(&region->ctl->meta_lock);
}

void triad_get_damage(struct triad_ctl *ctl, enum triad_region_id id,
		      struct triad_damage_info *info)
{
	struct triad_region *region = &ctl->region[id];
	unsigned int i;

	mutex_lock(&ctl->meta_lock);
	info->incomplete = region->damage.flags;
	info->bytes = 0;
	for (i = 0; i < count(region); i++)
		info->bytes += (range_at(region, i).end - range_at(region, i).start) *
			       TRIAD_SECTOR_SIZE;
	mutex_unlock(&ctl->meta_lock);
}

/* The first listed range that ends after byte @from */
bool triad_next_damage(struct triad_ctl *ctl, enum triad_region_id id, u64 from, u64 *pos,
		       u64 *len)
{
	struct triad_region *region = &ctl->region[id];
	unsigned int i;
	bool found;

	mutex_lock(&ctl->meta_lock);
	i = search(region, from / TRIAD_SECTOR_SIZE);
	found = i < count(region);
	if (found) {
		*pos = range_at(region, i).start * TRIAD_SECTOR_SIZE;
		*len = range_at(region, i).end * TRIAD_SECTOR_SIZE - *pos;
	}
	mutex_unlock(&ctl->meta_lock);
	return found;
}
