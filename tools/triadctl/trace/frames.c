// SPDX-License-Identifier: GPL-2.0
/*
 * Makes up the physical addresses that "triadctl trace" writes.  When first touched, each 2 MiB
 * of a persistent file gets the next free frame of the persistent region (see settings.h), and
 * each 2 MiB of an address space the next of the non-persistent one.  A file's byte thus has
 * one physical address, wherever and by whichever process it is mapped.
 */

#include <stdlib.h>

#include "frames.h"
#include "lib/message.h"
#include "lib/size.h"

#define HASH_BITS	14
#define GOLDEN_RATIO	0x61c8864680b583ebULL

struct frame {
	struct owner owner;
	u64 offset;		/* in its owner */
	struct frame *next;	/* in its hash chain */
};

/* In frames; those from @first up to @unused are taken. */
struct frame_range {
	u64 first, unused, end;
};

static struct frame *frames;	/* in physical order */
static struct frame *chains[1 << HASH_BITS];
static struct frame_range regions[2];	/* indexed by whether it is persistent */

void frames_init(const struct trace_settings *settings)
{
	u64 boundary = settings->volatile_bytes / FRAME_SIZE, end = settings->capacity / FRAME_SIZE;

	frames = keep_block(calloc(end, sizeof(*frames)));
	regions[false] = (struct frame_range) { 0, 0, boundary };
	regions[true] = (struct frame_range) { boundary, boundary, end };
}

static bool belongs_to(const struct frame *frame, const struct owner *owner)
{
	return frame->owner.id == owner->id && frame->owner.device == owner->device &&
	       frame->owner.persistent == owner->persistent;
}

static struct frame *take_frame(bool persistent)
{
	struct frame_range *region = &regions[persistent];

	if (region->unused == region->end)
		die(EXIT_FAILED, "the command uses more than the %s of %s memory; raise %s",
		    exact_size((region->end - region->first) * FRAME_SIZE),
		    persistent ? "persistent" : "non-persistent",
		    persistent ? "--capacity" : "--volatile and --capacity");
	return &frames[region->unused++];
}

u64 frames_translate(const struct owner *owner, u64 offset)
{
	u64 start = offset - offset % FRAME_SIZE;
	u64 hash = (owner->id * GOLDEN_RATIO + start / FRAME_SIZE) * GOLDEN_RATIO;
	struct frame **chain = &chains[hash >> (64 - HASH_BITS)], *frame = *chain;

	while (frame && !(frame->offset == start && belongs_to(frame, owner)))
		frame = frame->next;
	if (!frame) {
		frame = take_frame(owner->persistent);
		*frame = (struct frame) { *owner, start, *chain };
		*chain = frame;
	}
	return (frame - frames) * FRAME_SIZE + offset % FRAME_SIZE;
}

/* Visits those parts of a range of @owner that have been placed. */
void frames_for_each(const struct owner *owner, u64 start, u64 end,
		     void (*visit)(u64 physical_start, u64 physical_end))
{
	const struct frame_range *region = &regions[owner->persistent];

	for (u64 i = region->first; i < region->unused; i++) {
		u64 offset = frames[i].offset, shift = i * FRAME_SIZE - offset;
		u64 from = max(start, offset), to = min(end, offset + FRAME_SIZE);

		if (from < to && belongs_to(&frames[i], owner))
			visit(from + shift, to + shift);
	}
}
