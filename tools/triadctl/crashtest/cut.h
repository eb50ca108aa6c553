/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A moment at which the power may fail (a "cut"), and the writes that are not yet durable then
 * (its "items").  The opening comment of model.c defines these and the other terms.
 */
#ifndef _TRIADCTL_CUT_H
#define _TRIADCTL_CUT_H

#include <sys/queue.h>

#include "image.h"
#include "place.h"

/* A value of a line that is not durable yet, in a list of that line's values by age */
struct version {
	struct version *older;
	struct version *newer;
	struct item *item;	/* NULL once it can no longer land */
	u64 line;
	const u8 *bytes;
};

TAILQ_HEAD(items, item);

/**
 * struct item - lines in flight that land together or not at all, or a delayed page
 * @by_age: among the cut's items
 * @by_list: in @list
 * @list: of its fence domain, or of the delayed pages; NULL if it has not been flushed
 * @event: that wrote it
 * @place: where in the program that was
 * @unit: equal for items that are values of the same lines, or of the same delayed page
 * @commit: unless 0, it belongs to the journal commit of that number, which triadctl forced
 * @rank: about how many values of its unit are in flight, up to and with this one
 * @page_length: for a delayed page, how much of it lies within the file; otherwise 0
 * @since: for a delayed page, the event from which it has had that length
 * @size_only: the delayed page makes its file longer, but its data is not written
 * @domain: its fence domain; 0 if it has not been flushed
 * @never_flushed: it is a store to a line that the program is not going to flush
 * @is_new: it was written since the last cut
 * @landed: it is part of the state being tried
 * @plan: for states.c, the plan that has set the next two
 * @group: for states.c
 * @choice: for states.c
 * @live_count: how many of its versions can still land
 * @count: the length of @version
 * @version: its lines' values, by rising line
 */
struct item {
	TAILQ_ENTRY(item) by_age;
	TAILQ_ENTRY(item) by_list;
	struct items *list;
	const struct triad_record_event *event;
	struct place place;
	u64 unit;
	u64 commit;
	unsigned int rank;
	unsigned int page_length;
	const struct triad_record_event *since;
	bool size_only;
	int domain;
	bool never_flushed;
	bool is_new;
	bool landed;
	u64 plan;
	unsigned int group;
	unsigned int choice;
	unsigned int live_count;
	unsigned int count;
	struct version version[];
};

/* All that a commit writes counts as the file system's. */
static inline bool is_metadata(const struct item *item)
{
	return item->commit || item->event->source == TRIAD_SOURCE_METADATA;
}

/* The item's next version that can still land; pass NULL to get the first. */
static inline struct version *next_version(struct item *item, struct version *version)
{
	for (version = version ? version + 1 : item->version;
	     version < item->version + item->count; version++)
		if (version->item)
			return version;
	return NULL;
}

#define for_each_item(item, cut)	TAILQ_FOREACH(item, &(cut)->items, by_age)

/**
 * struct cut - a moment at which the power may fail
 * @recording: that is being replayed
 * @number: counts the moments at which the replay has stopped, from 1
 * @has_points: its crash states are to be tried (points.c); false if the replay has stopped here
 *	only because the program has printed a line of text
 * @fence: the fence that is about to take effect, or the program's end
 * @place: where that is
 * @after: the last fence before it that the program itself caused, or NULL
 * @after_place: where that is
 * @committed: the call after which the last durable commit of triadctl's was made
 * @last_metadata: the latest write of metadata that is durable, or NULL
 * @cached: in a version 1 record, the text of the last EVENT_CACHED, or NULL
 * @printed: how many bytes the program has printed
 * @lines: and how many whole lines of text
 * @items: the items in flight, oldest first
 * @count: how many
 * @metadata_count: how many of them are the file system's
 * @never_flushed_count: and how many are never flushed
 * @fenced: the lists of the items that @fence makes durable, or NULL
 * @delayed: the delayed pages, which are among @items only if the journal commits early
 * @flushed_any: anything has been flushed so far
 * @late_fences: how many cuts have been left out for TRIAD_CAUSE_LATE
 */
struct cut {
	const struct recording *recording;
	u32 number;
	bool has_points;
	const struct triad_record_event *fence;
	struct place place;
	const struct triad_record_event *after;
	struct place after_place;
	struct place committed;
	const struct triad_record_event *last_metadata;
	const char *cached;
	u64 printed;
	u64 lines;
	struct items items;
	size_t count;
	size_t metadata_count;
	size_t never_flushed_count;
	struct items *fenced[2];
	struct items delayed;
	bool flushed_any;
	u64 late_fences;
};

static inline bool is_early(const struct cut *cut)
{
	return cut->recording->flags & RECORDING_EARLY;
}

#endif
