// SPDX-License-Identifier: GPL-2.0
/*
 * Chooses which crash states to try at a cut (model.c defines the terms), and numbers them.
 *
 * If there are few, all are tried.  The values of one line then form a group, of which one
 * or none lands, and a state's number has a digit for each group.  The file system's
 * metadata is a single group, as the file system is not under test.
 *
 * Otherwise each item that is new or about to be fenced is a group of its own.  Those that
 * have lingered since an earlier cut share one, which keeps the number of states linear in
 * the record's length.  So do lines that are never flushed, such as the locks that
 * libpmemobj keeps in a pool.  Up to FEW_GROUPS groups are tried in every combination.  For
 * g groups beyond that, state 0 has none landed, 1 to g each alone, g + 1 to 2g all but
 * each, and 2g + 1 all.  RANDOM_STATES that disregard the groups follow.
 */

#include <limits.h>

#include "lib/bitmap.h"
#include "states.h"

#define FEW_GROUPS	3
#define RANDOM_STATES	2

static bool is_v1(const struct states *states)
{
	return states->cut->recording->version == 1;
}

static void clear_plan(struct states *states)
{
	static u64 last_id;
	unsigned int i;

	states->id = ++last_id;
	states->groups = 0;
	for (i = 0; i < SHARED_GROUPS; i++)
		states->shared[i] = UINT_MAX;
}

static unsigned int add_group(struct states *states, u64 key, u64 origin)
{
	*APPEND(states->group, states->groups) = (struct group) { key, origin, 0 };
	return states->groups - 1;
}

static unsigned int shared_group(struct states *states, enum shared_group which)
{
	if (states->shared[which] == UINT_MAX)
		states->shared[which] = add_group(states, 0, which + 1);
	return states->shared[which];
}

static bool is_fresh(const struct cut *cut, const struct item *item)
{
	return item->is_new ||
	       (item->list && (item->list == cut->fenced[0] || item->list == cut->fenced[1]));
}

static u64 origin_of(const struct cut *cut, const struct item *item)
{
	if (!is_fresh(cut, item))
		return LINGERING + 1;
	return mix_bits(item->place.hash + item->event->type + item->size_only);
}

/* A page's size lands apart from its data: an old value can come with a newer size. */
static u64 key_of(const struct item *item)
{
	return item->unit + item->size_only;
}

/* Put @item among the other values of its lines, or with the other commits or metadata. */
static void add_choice(struct states *states, struct item *item)
{
	struct group *group;
	unsigned int i = 0;

	if (is_metadata(item)) {
		i = shared_group(states, item->commit ? COMMITS : METADATA);
	} else {
		/* Version 1 had a group for each item, and its points keep their numbers. */
		while (i < states->groups &&
		       (is_v1(states) || states->group[i].key != key_of(item)))
			i++;
		if (i == states->groups)
			add_group(states, key_of(item), 0);
		states->group[i].origin = origin_of(states->cut, item);
	}

	group = &states->group[i];
	/*
	 * A whole commit is one choice, and so is all other metadata.  The key holds the number
	 * of the last commit seen, negated so that the search above does not take it for a unit.
	 */
	if (!is_metadata(item) || !group->choices || group->key != -item->commit)
		group->choices++;
	if (is_metadata(item))
		group->key = -item->commit;
	item->plan = states->id;
	item->group = i;
	item->choice = group->choices;
}

/* Returns false if the cut has more than @limit states. */
static bool plan_all_states(struct states *states, u64 limit)
{
	struct item *item;
	size_t i;

	if (states->cut->count - states->cut->metadata_count >= limit)
		return false;
	states->count = 1;
	for_each_item(item, states->cut) {
		add_choice(states, item);
		if (states->groups >= 32)
			return false;
	}
	for (i = 0; i < states->groups && states->count <= limit; i++)
		states->count *= states->group[i].choices + 1;
	return states->count <= limit;
}

/* The group of an item that has none of its own */
static enum shared_group class_of(const struct item *item)
{
	return is_metadata(item) ? METADATA : item->never_flushed ? NEVER_FLUSHED : LINGERING;
}

/*
 * The late recording tears pages into sectors and lines, so the early one need not: there
 * the parts of one page that the kernel writes share a group.
 */
static bool joins_last_group(const struct states *states, const struct item *item)
{
	return is_early(states->cut) && states->groups && item->count &&
	       (item->event->source != TRIAD_SOURCE_DAX || item->domain == TRIAD_DOMAIN_DAX) &&
	       states->group[states->groups - 1].key == (u64)item->event;
}

/* Returns whether @item has been taken out of the lingering ones. */
static bool add_to_group(struct states *states, struct item *item)
{
	const struct cut *cut = states->cut;
	bool own = class_of(item) == LINGERING && is_fresh(cut, item);

	if (item->plan == states->id)
		return false;
	item->plan = states->id;
	if (!own)
		item->group = shared_group(states, class_of(item));
	else if (joins_last_group(states, item))
		item->group = states->groups - 1;
	else
		item->group = add_group(states, (u64)item->event, origin_of(cut, item));

	/*
	 * Give the shared group the origin of a new store.  Otherwise a flush that is forgotten
	 * in one place would be of the same kind as the locks that are never flushed.
	 */
	if (item->never_flushed && item->is_new)
		states->group[item->group].origin = origin_of(cut, item);
	return own;
}

/* The number of states that are made of whole groups, and not chosen at random */
static u64 grouped_states(const struct states *states)
{
	return states->groups <= FEW_GROUPS ? 1 << states->groups : 2 * states->groups + 2;
}

/* Any number of items can linger, so only the fresh ones are looked at. */
static void plan_some_states(struct states *states)
{
	struct cut *cut = states->cut;
	size_t i, lingering = cut->count - cut->metadata_count - cut->never_flushed_count;
	struct item *item, *first_new = NULL;

	for (item = TAILQ_LAST(&cut->items, items); item && (item->is_new || is_v1(states));
	     item = TAILQ_PREV(item, items, by_age))
		first_new = item;
	for (item = first_new; item; item = TAILQ_NEXT(item, by_age))
		lingering -= add_to_group(states, item);
	for (i = 0; i < ARRAY_SIZE(cut->fenced) && cut->fenced[i]; i++)
		TAILQ_FOREACH(item, cut->fenced[i], by_list)
			lingering -= add_to_group(states, item);

	if (lingering)
		shared_group(states, LINGERING);
	if (cut->never_flushed_count)
		shared_group(states, NEVER_FLUSHED);
	if (cut->metadata_count)
		shared_group(states, METADATA);
	states->count = grouped_states(states) + RANDOM_STATES;
}

/* @limit is the most states that the cut may have for all to be tried. */
void states_plan(struct states *states, struct cut *cut, u64 limit)
{
	states->cut = cut;
	clear_plan(states);
	states->exhaustive = plan_all_states(states, limit);
	if (states->exhaustive)
		return;
	clear_plan(states);
	plan_some_states(states);
}

/* Which choice of @group state @number has; 0 for none. */
static unsigned int choice_in(const struct states *states, u64 number, unsigned int group)
{
	unsigned int i;

	if (states->exhaustive) {
		for (i = 0; i < group; i++)
			number /= states->group[i].choices + 1;
		return number % (states->group[group].choices + 1);
	}
	if (states->groups <= FEW_GROUPS)
		return number >> group & 1;
	if (number <= states->groups)
		return number == group + 1;
	return number != states->groups + 1 + group;
}

/* A hash of the set of origins of the groups that have @landed, or that have not */
static u64 hash_origins(const struct states *states, u64 number, bool landed)
{
	unsigned int i, j;
	u64 hash = 0;

	for (i = 0; i < states->groups; i++) {
		for (j = 0; j <= i; j++)
			if (states->group[j].origin == states->group[i].origin &&
			    !choice_in(states, number, j) != landed)
				break;
		if (j == i)
			hash += mix_bits(states->group[i].origin);
	}
	return hash;
}

/*
 * States are of one kind if they are cut at the same call stack, and the same call stacks
 * wrote what has landed and what is missing.  If only one group has landed or is missing,
 * that one alone counts.  A cut's random states are of one kind.
 */
u64 states_kind(const struct states *states, u64 number)
{
	const struct cut *cut = states->cut;
	u64 groups = states->groups, kind = cut->place.hash;

	/* An instruction's fence is the same in both recordings, and a system call's is not. */
	if (cut->fence->domain <= 0)
		kind += mix_bits(cut->fence->domain * 2 + is_early(cut));
	/* Under DAX a call has a cut before its commit, and one after. */
	kind = mix_bits(kind + (cut->place.event && cut->committed.event == cut->place.event));

	if (!states->exhaustive && number >= grouped_states(states))
		return kind + 1;
	if (!number)
		return kind;
	if (states->exhaustive || groups <= FEW_GROUPS)
		return kind ^ mix_bits(hash_origins(states, number, true) +
				       mix_bits(hash_origins(states, number, false) + 1));
	if (number > 2 * groups)
		return kind + 2;
	return kind ^ mix_bits(states->group[(number - 1) % groups].origin + (number > groups));
}

/* The nth value of a line lands with a chance of 1 in n + 1, so each is as likely to win. */
static bool lands_at_random(const struct states *states, const struct item *item, size_t index,
			    u64 seed)
{
	if (is_metadata(item))
		return mix_bits(seed + item->commit) & 1;
	/* Lines that are never flushed are told apart only at their first cut. */
	if (item->never_flushed && !item->is_new)
		return mix_bits(seed) & 1;
	return mix_bits(seed + index + 1) % (is_v1(states) ? 2 : item->rank + 1) == 1;
}

/* Mark the items that have landed in state @number of the cut. */
void states_choose(const struct states *states, u64 number, u64 seed)
{
	struct item *item;
	size_t index = 0;

	for_each_item(item, states->cut) {
		unsigned int group = item->plan == states->id ? item->group :
								states->shared[class_of(item)];

		if (states->exhaustive)
			item->landed = choice_in(states, number, group) == item->choice;
		else if (number < grouped_states(states))
			item->landed = choice_in(states, number, group);
		else
			item->landed = lands_at_random(states, item, index, seed);
		index++;
	}
	states_add_required(states->cut);
}

void states_land_all(struct cut *cut, bool landed)
{
	struct item *item;

	for_each_item(item, cut)
		item->landed = landed;
}

/*
 * A commit that has landed brings all earlier ones with it.  A delayed page brings those
 * from before it had its length.
 */
void states_add_required(struct cut *cut)
{
	const struct triad_record_event *since = NULL;
	bool required = false;
	struct item *item;

	TAILQ_FOREACH_REVERSE(item, &cut->items, items, by_age) {
		item->landed |= item->commit && (required || item->event < since);
		required |= item->landed && item->commit;
		if (item->landed && item->page_length && item->since > since)
			since = item->since;
	}
}

/*
 * Write the landed lines to the image.  If there is a bitmap @visible, file data is written
 * only to the pages that it marks.
 */
void states_write(const struct cut *cut, const u64 *visible)
{
	struct version *version;
	struct item *item;

	for_each_item(item, cut)
		for (version = NULL; item->landed && (version = next_version(item, version));)
			if (!visible || is_metadata(item) ||
			    bitmap_has(visible, version->line / TRIAD_PAGE_LINES))
				image_write(version->line, version->bytes);
}
