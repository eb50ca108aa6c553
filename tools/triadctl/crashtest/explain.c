// SPDX-License-Identifier: GPL-2.0
/*
 * Explains a failed crash state in the program's own terms.  It names the fence at which
 * the power was cut by source line or system call, and lists the bytes in flight by file
 * and offset: "missing" if the state lacks them, and "early" if it has them though no
 * fence had made them durable.  model.c defines the terms.
 */

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "explain.h"
#include "lib/text.h"
#include "testbed.h"

static const char only_cached[] = "only in the page cache";

static void add_range(struct ranges *ranges, struct range range)
{
	*APPEND(ranges->range, ranges->count) = range;
}

static int compare_ranges(const void *left, const void *right)
{
	const struct range *a = left, *b = right;

	return !a->path - !b->path ?: strcmp(a->path ?: "", b->path ?: "") ?:
	       compare_numbers(a->offset, b->offset) ?: strcmp(a->state, b->state);
}

static void sort_ranges(struct ranges *ranges)
{
	if (ranges->count)
		qsort(ranges->range, ranges->count, sizeof(*ranges->range), compare_ranges);
}

/* @lines is sorted by device offset.  name_lines() moves those within a file to @named. */
struct naming {
	const struct cut *cut;
	struct ranges lines;
	struct ranges named;
};

static void name_lines(struct naming *naming, const struct extent *extent)
{
	struct range *line = naming->lines.range, *end = line + naming->lines.count, *middle;
	const char *path = NULL;

	while (line < end) {
		middle = line + (end - line) / 2;
		if (middle->offset < extent->pos)
			line = middle + 1;
		else
			end = middle;
	}

	for (end = naming->lines.range + naming->lines.count;
	     line < end && line->offset - extent->pos < extent->length; line++) {
		struct range named = *line;

		path = path ?: format("%s", extent->path);
		named.path = path;
		named.offset += extent->offset - extent->pos;
		add_range(&naming->named, named);
		line->length = 0;
	}
}

static const char *state_of_page(const struct item *item)
{
	if (!item->landed)
		return only_cached;
	return item->size_only ? "the size alone, as in the middle of write-back" :
				 "written back, not synced";
}

/* Whether a later value of the same page says all that there is to say of this one */
static bool is_covered(const struct item *item)
{
	const struct item *later = item;

	while ((later = TAILQ_NEXT(later, by_list)) && later->unit == item->unit)
		if (!later->size_only && later->landed >= item->landed)
			return true;
	return item->size_only && !item->landed;
}

static void name_delayed_pages(struct naming *naming, const struct extent *file)
{
	const struct triad_file_id id = file_id_of(file->fd);
	const struct item *item;
	const char *path = NULL;

	TAILQ_FOREACH(item, &naming->cut->delayed, by_list) {
		const struct triad_file_page *page = event_bytes(item->event);

		if (memcmp(&page->file, &id, sizeof(id)) || is_covered(item))
			continue;
		path = path ?: format("%s", file->path);
		add_range(&naming->named, (struct range) {
			path, item->event->pos, item->page_length, item->landed, state_of_page(item)
		});
	}
}

static void name_extent(const struct extent *extent, void *context)
{
	if (extent->length)
		name_lines(context, extent);
	else
		name_delayed_pages(context, extent);
}

/* Add the ranges in the text of an EVENT_CACHED, each of which is "OFFSET LENGTH PATH". */
static void add_cached(struct ranges *ranges, const char *text)
{
	struct range range = { .state = only_cached };
	int skip;

	for (; text && *text; text += strlen(text) + 1) {
		if (sscanf(text, "%llu %llu%n", &range.offset, &range.length, &skip) < 2 ||
		    !text[skip])
			return;
		range.path = text + skip + 1;
		add_range(ranges, range);
	}
}

/* A version 1 record has no scan of the page cache where XFS syncs a folder, so take the next. */
static const char *next_cached(const struct cut *cut)
{
	const struct triad_record_event *event = cut->fence;

	while (event < cut->recording->end && event->type != EVENT_CACHED)
		event = next_event(event);
	return event < cut->recording->end ? event_bytes(event) : NULL;
}

static const char *state_of(const struct item *item, const struct version *version)
{
	if (!item->landed || !version->newer)
		return item->domain ? "flushed, not yet fenced" : "stored, not flushed";
	return "stored, and then overwritten";
}

static bool is_overwritten(const struct version *version)
{
	while ((version = version->newer))
		if (version->item->landed)
			return true;
	return false;
}

/* Of the values of one line, only the one that the state has and the newest are of interest. */
static void add_lines(struct ranges *lines, const struct cut *cut)
{
	struct version *version;
	struct item *item;

	for_each_item(item, cut) {
		if (is_metadata(item))
			continue;
		for (version = NULL; (version = next_version(item, version));) {
			if (item->landed ? is_overwritten(version) : !!version->newer)
				continue;
			add_range(lines, (struct range) {
				NULL, version->line * TRIAD_LINE_SIZE, TRIAD_LINE_SIZE,
				item->landed, state_of(item, version)
			});
		}
	}
	sort_ranges(lines);
}

static struct ranges find_ranges(const struct cut *cut, bool mounted)
{
	struct naming naming = { cut };
	size_t i;

	add_lines(&naming.lines, cut);
	if (mounted)
		visit_extents(name_extent, &naming);

	for (i = 0; i < naming.lines.count; i++)
		if (naming.lines.range[i].length)
			add_range(&naming.named, naming.lines.range[i]);
	free(naming.lines.range);
	add_cached(&naming.named, cut->cached);
	if (!naming.named.count && cut->recording->version == 1)
		add_cached(&naming.named, next_cached(cut));
	sort_ranges(&naming.named);
	return naming.named;
}

/* Add @next to @ranges, or to the last of them if it continues that. */
static void merge_range(struct ranges *ranges, const struct range *next)
{
	struct range *last = ranges->count ? &ranges->range[ranges->count - 1] : NULL;

	if (last && !strcmp(last->path ?: "", next->path ?: "") && last->state == next->state &&
	    next->offset <= last->offset + last->length)
		last->length = max(last->length, next->offset + next->length - last->offset);
	else
		add_range(ranges, *next);
}

static const char *name_last_commit(const struct cut *cut)
{
	struct place place = cut->committed;
	const struct item *item;

	for_each_item(item, cut)
		if (item->commit && item->landed)
			place = item->place;
	return place.event ? name_place(place) : "the program's start";
}

/* Files can be named only if the state is @mounted. */
struct explanation *explain_state(const struct cut *cut, bool mounted)
{
	struct explanation *explanation = keep_block(calloc(1, sizeof(*explanation)));
	const char *when = cut->fence->domain == TRIAD_DOMAIN_NONE ? "on return from" : "during";
	struct ranges ranges = find_ranges(cut, mounted);
	const struct range *range;

	explanation->cut = format("%s %s", is_program_end(cut->fence) ? "at" : when,
				  name_fence(cut->recording, cut->fence, cut->place));
	explanation->stack = name_stack(cut->place);
	explanation->after = cut->after ? name_fence(cut->recording, cut->after, cut->after_place) :
					  "the program's start";
	if (is_early(cut))
		explanation->committed = name_last_commit(cut);
	for (range = ranges.range; range < ranges.range + ranges.count; range++)
		merge_range(range->landed ? &explanation->early : &explanation->missing, range);
	free(ranges.range);
	return explanation;
}
