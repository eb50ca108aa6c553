// SPDX-License-Identifier: GPL-2.0
/*
 * The persistence model of crashtest.  It replays a recording (record.c), and at each
 * moment knows what is durable and what a power cut may or may not keep.
 *
 *   line          64 bytes, the least that reaches the device at once
 *   fence domain  the writes that one fence makes durable: one thread's flushes, the
 *                 kernel's DAX stores, or the bios.  clflush and FUA use one whose
 *                 fence follows at once.  A store that was never flushed has none (0).
 *   item          lines that are written but not yet durable, or "in flight".  In a
 *                 power cut an item "lands" (reaches the device) whole or not at all.
 *   cut           the moment before a fence takes effect, or the program's end
 *   image         the device's durable contents (image.c)
 *
 * A crash state is the image at a cut plus any subset of its items.  For example, lines
 * A and B hold a0 and b0, and thread 7 runs this:
 *
 *   program         events in the record      at the cut: image, and items (domain)
 *   A = a1; B = b1
 *   clwb B          WRITE B=b1 (7)
 *   sfence          STORE A=a1, FENCE (7)     a0 b0    B=b1 (7), A=a1 (0)
 *   clwb A          WRITE A=a1 (7)
 *   A = a2
 *   sfence          STORE A=a2, FENCE (7)     a0 b1    A=a1 (7), A=a2 (0)
 *   exit            FENCE (0)                 a1 b1    A=a2 (0)
 *
 * The recorder notices plain stores only at a fence, hence their late events.  The first
 * cut allows all four pairs of values.  The second allows a0, a1 or a2 in A: when two
 * values of a line land, the newer wins.  a2 is never flushed, so it stays in flight.
 *
 * In the early recording triadctl commits the journal after each system call, and the
 * return from each is a cut too.  Two more kinds of item are in flight there:
 *
 *   - Those commits.  The file system need not have made them, so any number may be
 *     missing from the end, until a sync of the program's would have forced them.
 *   - Delayed pages: dirty pages that have no block yet (delayed.c).  One can land only
 *     with a commit, and so with all commits before it.
 */

#include <stdlib.h>
#include <string.h>

#include "flight.h"
#include "lib/text.h"
#include "model.h"

/* No fence has this domain, which holds triadctl's commits. */
#define DOMAIN_COMMITS		(TRIAD_DOMAIN_NONE - 1)
/* Older commits are taken as durable, so that a cut has few of them. */
#define COMMITS_IN_FLIGHT	8

/**
 * struct model - a replay
 * @cut: the present one
 * @flight: its items
 * @mark: the image's, from before the replay
 * @event: the next one
 * @stack: the call stack that causes it, or none if that is the kernel
 * @last_call: the last system call that has returned
 * @next_call: the next that will, as far as it has been looked for
 * @after_call: the events are triadctl's, about @last_call
 * @in_fault: a page fault has caused a fence, so a kernel thread's next is not put down to a call
 * @in_commit: triadctl is committing the journal
 * @commits: how often it has
 * @freeing: the last of those commits that may have freed blocks
 */
struct model {
	struct cut cut;
	struct flight flight;
	size_t mark;
	const struct triad_record_event *event;
	struct place stack;
	struct place last_call;
	struct place next_call;
	bool after_call;
	bool in_fault;
	bool in_commit;
	u64 commits;
	u64 freeing;
};

/* Write the events up to @end or the program's start straight to the image. */
static void apply_writes(struct model *model, const struct triad_record_event *end)
{
	const struct triad_record_event *event;
	u64 line;

	for (event = model->event; event < end && event->type != EVENT_BEGIN;
	     event = next_event(event))
		if (event->type <= TRIAD_EV_ZERO)
			for (line = event->pos / TRIAD_LINE_SIZE; event_line(event, line); line++)
				image_write(line, event_line(event, line));
	model->event = event;
}

/* The image must hold the recording's starting state.  model_free() puts that back. */
struct model *model_new(const struct recording *recording, u64 atomic)
{
	struct model *model = resize(NULL, sizeof(*model));

	*model = (struct model) {
		.cut.recording = recording, .mark = image_mark(), .event = recording->first
	};
	flight_init(&model->flight, &model->cut, atomic);
	apply_writes(model, recording->program_end);
	return model;
}

void model_free(struct model *model)
{
	flight_destroy(&model->flight);
	image_rewind(model->mark);
	free(model);
}

/*
 * Make the image what the device held after the program's end and the final sync.  Call this on
 * a new model, in place of model_next_cut().
 */
void model_write_back_all(struct model *model)
{
	model->event = next_event(model->event);
	apply_writes(model, model->cut.recording->end);
}

/* A call is logged when it returns, so what the kernel does meanwhile belongs to the next. */
static struct place call_under_way(struct model *model)
{
	const struct triad_record_event *event = model->event;
	const struct triad_record_event *end = model->cut.recording->program_end;

	if (model->next_call.event < event) {
		while (event < end && event->type != EVENT_CALL)
			event = next_event(event);
		model->next_call = event < end ? place_of(event) : (struct place) { end };
	}
	return model->next_call.event < end ? model->next_call : (struct place) {};
}

static struct place place_of_write(struct model *model)
{
	if (model->stack.event)
		return model->stack;
	return model->after_call || model->in_commit ? model->last_call : call_under_way(model);
}

static struct place place_of_fence(struct model *model, const struct triad_record_event *fence)
{
	struct place call;

	if (model->cut.recording->version == 1)
		return place_of(fence);
	if (fence->domain == TRIAD_DOMAIN_NONE)
		return model->last_call;
	if (is_program_end(fence) || fence->source > TRIAD_CAUSE_FAULT)
		return model->stack;

	if (fence->source != TRIAD_CAUSE_KERNEL)
		model->in_fault = fence->source == TRIAD_CAUSE_FAULT;
	call = call_under_way(model);
	if (model->in_fault || !call.event ||
	    (fence->source == TRIAD_CAUSE_CALL &&
	     *(const s64 *)event_bytes(fence) != call_of(call)->number))
		return (struct place) {};
	return call;
}

/* Make triadctl's commits durable, but for the last @kept. */
static void settle_commits(struct model *model, u64 kept)
{
	struct items *commits = flight_domain(&model->flight, DOMAIN_COMMITS);
	struct item *item;

	while ((item = TAILQ_FIRST(commits)) && item->commit + kept <= model->commits) {
		model->cut.committed = item->place;
		flight_make_durable(&model->flight, item);
	}
}

/*
 * A commit flushes the device.  Under DAX the commit itself is durable at once too: blocks that
 * it has freed can be written again with no bio to show it, so no later state may lack it.
 */
static void end_commit(struct model *model)
{
	model->in_commit = false;
	flight_fence(&model->flight, TRIAD_DOMAIN_BIOS);
	flight_fence(&model->flight, TRIAD_DOMAIN_DAX);
	settle_commits(model, model->cut.recording->header->no_dax ? COMMITS_IN_FLIGHT : 0);
}

/* Make durable those of triadctl's commits without which this write could not have been made. */
static void settle_commits_for(struct model *model, const struct triad_record_event *write)
{
	if (write->source != TRIAD_SOURCE_DATA)
		settle_commits(model, 0);
	else if (flight_changes_lines(&model->flight, write))
		/* These bytes were not seen in a dirty page, so their block may be a freed one. */
		settle_commits(model, model->commits - model->freeing);
}

static void add_write(struct model *model, const struct triad_record_event *event)
{
	struct item like = { .event = event, .place = place_of_write(model) };

	if (event->type == TRIAD_EV_PAGE)
		return flight_add_page(&model->flight, &like);
	if (event->type == TRIAD_EV_STORE)
		return flight_add_lines(&model->flight, &like);

	if (!model->in_commit || event->source == TRIAD_SOURCE_DATA)
		settle_commits_for(model, event);
	if (!model->in_commit || event->source == TRIAD_SOURCE_DAX) {
		like.domain = event->domain;
		return flight_add_lines(&model->flight, &like);
	}
	/* ext4 writes some data before it commits.  That can land without the commit too. */
	if (event->source == TRIAD_SOURCE_DATA)
		flight_add_lines(&model->flight, &like);
	like.domain = DOMAIN_COMMITS;
	like.commit = model->commits;
	flight_add_lines(&model->flight, &like);
}

/* A flush bio, the fence of the bios, also makes the kernel's DAX stores durable. */
static void apply_fence(struct model *model)
{
	struct cut *cut = &model->cut;
	const struct triad_record_event *fence = cut->fence;

	flight_fence(&model->flight, fence->domain);
	if (fence->domain == TRIAD_DOMAIN_BIOS)
		flight_fence(&model->flight, TRIAD_DOMAIN_DAX);
	if (is_programs_fence(cut->recording, fence, cut->place)) {
		cut->after = fence;
		cut->after_place = cut->place;
	}
}

/* Returns whether the program has printed another line since the last fence. */
static bool take_output(struct model *model, const struct triad_record_event *fence)
{
	struct cut *cut = &model->cut;
	u64 printed = min(fence->pos, cut->recording->output_bytes), lines = cut->lines;

	model->flight.changed |= printed != cut->printed;
	for (; cut->printed < printed; cut->printed++)
		cut->lines += cut->recording->output[cut->printed] == '\n';
	cut->printed = printed;
	return cut->lines != lines;
}

static bool may_be_cut(struct model *model, const struct triad_record_event *fence)
{
	if (fence->domain == TRIAD_DOMAIN_NONE)
		return is_early(&model->cut);
	model->cut.late_fences += fence->source == TRIAD_CAUSE_LATE;
	return fence->source != TRIAD_CAUSE_LATE;
}

/* Returns true to stop at this fence.  One with the same states as the last is only applied. */
static bool stop_at_fence(struct model *model, const struct triad_record_event *fence)
{
	struct cut *cut = &model->cut;
	bool new_line;

	/* The file system is not under test, so its commits for triadctl are not cut. */
	if (model->in_commit && fence->domain < 0 && fence->source <= TRIAD_CAUSE_FAULT)
		return false;

	new_line = take_output(model, fence);
	cut->fence = fence;
	cut->place = place_of_fence(model, fence);
	model->after_call &= fence->domain != TRIAD_DOMAIN_NONE;
	cut->has_points = fence == cut->recording->program_end ||
			  (model->flight.changed && may_be_cut(model, fence));
	if (!cut->has_points && !new_line) {
		apply_fence(model);
		return false;
	}

	cut->fenced[0] = flight_domain(&model->flight, fence->domain);
	cut->fenced[1] = fence->domain == TRIAD_DOMAIN_BIOS ?
			 flight_domain(&model->flight, TRIAD_DOMAIN_DAX) : NULL;
	model->flight.changed &= !cut->has_points;
	cut->number++;
	return true;
}

/* Returns true if it is a fence to stop at. */
static bool take_event(struct model *model, const struct triad_record_event *event)
{
	switch (event->type) {
	case TRIAD_EV_STORE:
	case TRIAD_EV_WRITE:
	case TRIAD_EV_ZERO:
	case TRIAD_EV_PAGE:
		add_write(model, event);
		break;
	case TRIAD_EV_FENCE:
		return stop_at_fence(model, event);
	case TRIAD_EV_STACK:
		model->stack = event->size ? place_of(event) : (struct place) {};
		model->in_fault &= !event->size;
		break;
	case EVENT_CALL:
		model->last_call = place_of(event);
		model->after_call = true;
		model->in_fault = false;
		settle_commits(model, call_of(model->last_call)->unforced_commits);
		break;
	case EVENT_COMMIT:
		model->in_commit = true;
		model->commits++;
		break;
	case EVENT_COMMITTED:
		if (event->pos)
			model->freeing = model->commits;
		end_commit(model);
		break;
	case EVENT_DROP_PAGES:
		flight_drop_pages(&model->flight, event);
		break;
	case EVENT_CACHED:
		model->cut.cached = event_bytes(event);
		break;
	}
	return false;
}

/* Returns the next cut, which is valid until the next call, or NULL after the program's end. */
struct cut *model_next_cut(struct model *model)
{
	struct cut *cut = &model->cut;
	struct item *item;
	bool stop = false;

	if (cut->fence == cut->recording->program_end)
		return NULL;
	for (item = TAILQ_LAST(&cut->items, items); cut->has_points && item && item->is_new;
	     item = TAILQ_PREV(item, items, by_age))
		item->is_new = false;
	if (cut->fence)
		apply_fence(model);

	for (; !stop; model->event = next_event(model->event)) {
		stop = take_event(model, model->event);
		flight_free_dead(&model->flight);
	}
	return cut;
}
