// SPDX-License-Identifier: GPL-2.0
/*
 * Places in the program under test: the call stacks and system calls that its events come
 * from.  Their hashes sort crash states into kinds (points.c), and their names explain a failure.
 */

#include <string.h>
#include <linux/siphash.h>

#include "calls.h"
#include "image.h"
#include "lib/text.h"
#include "place.h"
#include "watch/frames.h"

/* Both a TRIAD_EV_STACK and an EVENT_CALL begin with their frames. */
static u32 frame_at(struct place place, unsigned int depth)
{
	const u32 *frames = place.event ? event_bytes(place.event) : NULL;

	if (!frames || place.event->type == TRIAD_EV_FENCE || depth >= TRIAD_STACK_DEPTH ||
	    depth >= place.event->size / sizeof(*frames))
		return 0;
	return frames[depth];
}

struct place place_of(const struct triad_record_event *event)
{
	const u32 *frames = event_bytes(event);
	struct place place = { event };
	unsigned int depth, inner;

	if (event->type == EVENT_CALL)
		place.hash = mix_bits(call_of(place)->number + 1);
	if (event->type == TRIAD_EV_FENCE)
		place.hash = siphash(event_bytes(event), event->size, &(siphash_key_t) {});
	for (depth = 0; frame_at(place, depth); depth++) {
		for (inner = 0; frames[inner] != frames[depth]; inner++)
			;
		if (inner == depth)
			place.hash = mix_bits(place.hash + frames[depth]);
	}
	return place;
}

/* Whether the program itself has caused @fence, as opposed to a kernel thread or triadctl */
bool is_programs_fence(const struct recording *recording, const struct triad_record_event *fence,
		       struct place place)
{
	const struct place_v1 *old = event_bytes(fence);

	if (recording->version == 1)
		return old->site || old->syscall >= 0;
	return place.event && fence->source != TRIAD_CAUSE_KERNEL &&
	       (fence->domain != TRIAD_DOMAIN_NONE || recording->flags & RECORDING_EARLY);
}

static const char *name_frame(const struct frame *frame)
{
	return name_file_offset(frame->path, frame->offset);
}

/* A fence or a system call is mostly in a library, and people want to know their own line. */
const char *name_place(struct place place)
{
	const struct frame *innermost = frame_of(frame_at(place, 0)), *own;
	bool is_call = place.event && place.event->type == EVENT_CALL;
	unsigned int depth = 0;
	const char *text;

	while ((own = frame_of(frame_at(place, depth))) && !own->in_program)
		depth++;
	if (is_call)
		text = call_of(place)->text;
	else
		text = innermost ? name_frame(innermost) : "code that is in no file";
	return own && (is_call || depth) ? format("%s, reached from %s", text, name_frame(own)) :
					   text;
}

static const char *name_fence_v1(const struct triad_record_event *fence, const char *instruction)
{
	const struct place_v1 *place = event_bytes(fence);
	const char *code = place->paths, *program = code + strlen(code) + 1, *text;

	if (!place->site && fence->domain > 0)
		return "the end of a thread that had not fenced its flushes";
	if (!place->site && place->syscall < 0 && !*program)
		return "the file system's commit";

	if (place->site)
		text = format("the %s in %s", instruction, name_file_offset(code, place->site));
	else
		text = place->syscall < 0 ? "a page fault" : name_call(place->syscall);

	/* A return address may be on the line after the call. */
	if (place->caller && strcmp(code, program))
		return format("%s, reached from %s", text,
			      name_code_offset(program, place->caller - 1));
	return place->site ? text : format("%s in %s", text, basename(program));
}

const char *name_fence(const struct recording *recording, const struct triad_record_event *fence,
		       struct place place)
{
	const char *instruction = fence->domain == TRIAD_DOMAIN_AT_ONCE ? "clflush" : "fence";

	if (is_program_end(fence))
		return "the program's end";
	if (recording->version == 1)
		return name_fence_v1(fence, instruction);
	if (place.event && place.event->type == EVENT_CALL)
		return name_place(place);

	switch (fence->source) {
	case TRIAD_CAUSE_KERNEL:
		return "the file system's commit";
	case TRIAD_CAUSE_CALL:
		return name_call(*(const s64 *)event_bytes(fence));
	case TRIAD_CAUSE_FAULT:
		return "a page fault";
	case TRIAD_CAUSE_THREAD_END:
		return "the end of a thread that had not fenced its flushes";
	default:
		return format("the %s in %s", instruction, name_place(place));
	}
}

/* Innermost first, and without the C library's frames that start a program or a thread */
struct names name_stack(struct place place)
{
	unsigned int depth, end = 0, outermost_own = 0;
	const struct frame *frame;
	struct names names = {};

	/* The outermost frame of all is the program's _start, so it does not count. */
	while ((frame = frame_of(frame_at(place, end++))))
		if (frame->in_program && frame_at(place, end))
			outermost_own = end;
	for (depth = 0; depth < (outermost_own ?: end - 1); depth++) {
		frame = frame_of(frame_at(place, depth));
		name_inlined_calls(&names, frame->path, frame->offset);
	}
	if (names.name)
		keep_block(names.name);
	return names;
}
