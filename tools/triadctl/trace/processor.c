// SPDX-License-Identifier: GPL-2.0
/*
 * The simulated processor of "triadctl trace".  It takes a program's events from the tracer
 * (tools/tracer/events.h), passes loads, stores and flushes through the cache, combines
 * non-temporal stores, and writes what reaches memory, with the fences, to the trace of the
 * thread that caused it.
 */

#include <search.h>
#include <stdlib.h>
#include <string.h>

#include "cache.h"
#include "frames.h"
#include "lib/message.h"
#include "processor.h"
#include "writer.h"

/* Intel's cores combine non-temporal stores in their line fill buffers; Skylake has ten. */
#define COMBINING_BUFFERS	10

struct combining_buffer {
	u64 line;
	u64 bytes;	/* a bit for each that was stored; 0 if the buffer is free */
};

/**
 * struct thread - a traced thread
 * @id: the kernel's
 * @number: its place among the threads that have a line in a trace, or -1
 * @instructions: since its last line
 * @buffers: the lines that its non-temporal stores have begun
 * @next_buffer: the one to take next
 */
struct thread {
	u32 id;
	int number;
	u64 instructions;
	struct combining_buffer buffers[COMBINING_BUFFERS];
	unsigned int next_buffer;
};

static const struct trace_settings *settings;
static struct trace_counts counts;
static bool tracing;
static void *threads;	/* a tsearch() tree */

/* What the events refer to */
static struct thread *thread;
static struct owner address_space, file;

void processor_init(const struct trace_settings *trace_settings)
{
	settings = trace_settings;
	tracing = !settings->marked;
	frames_init(settings);
	cache_init(settings);
}

const struct trace_counts *processor_counts(void)
{
	return &counts;
}

static int compare_threads(const void *a, const void *b)
{
	return (int)((const struct thread *)a)->id - (int)((const struct thread *)b)->id;
}

static struct thread *find_thread(u32 id)
{
	struct thread wanted = { .id = id, .number = -1 }, *new;
	struct thread **found = tfind(&wanted, &threads, compare_threads);

	if (found)
		return *found;
	new = keep_block(malloc(sizeof(*new)));
	*new = wanted;
	keep_block(tsearch(new, &threads, compare_threads));
	return new;
}

static void count(u64 *counter, u64 amount)
{
	if (tracing)
		*counter += amount;
}

/* The arguments are those of writer_put(). */
static void put_line(const char *word, u64 read, u64 written)
{
	if (!tracing)
		return;
	if (thread->number < 0)
		thread->number = counts.threads++;
	counts.reads += read != NO_LINE;
	counts.writes += written != NO_LINE;
	counts.persistent_writes += written != NO_LINE && written >= settings->volatile_bytes;
	writer_put(thread->number, thread->instructions, word, read, written);
	thread->instructions = 0;
}

/* A read, flush or fence is itself an instruction, so the count before it leaves that one out. */
static void put_instruction(const char *word, u64 read, u64 written)
{
	if (tracing && thread->instructions)
		thread->instructions--;
	put_line(word, read, written);
}

static void put_write(u64 line)
{
	put_line("-", NO_LINE, line);
}

static struct combining_buffer *find_buffer(u64 line)
{
	for (unsigned int i = 0; i < COMBINING_BUFFERS; i++)
		if (thread->buffers[i].bytes && thread->buffers[i].line == line)
			return &thread->buffers[i];
	return NULL;
}

static void access_line(u64 line, bool stores)
{
	struct combining_buffer *buffer;
	u64 written;

	/* What is stored outside the traced part is not the traced part's to write. */
	if (cache_access(line, stores && tracing, &written))
		return;
	buffer = find_buffer(line);
	if (buffer)
		buffer->bytes = 0;
	put_instruction(NULL, line, written);
}

/*
 * The stores to a line make one write, until the line is full or is read, its buffer is
 * needed for another, or a fence comes.  The trace has that write at the first of them.
 */
static void store_non_temporal(u64 line, unsigned int offset, unsigned int size)
{
	struct combining_buffer *buffer = find_buffer(line);

	cache_clean(line);
	cache_drop(line);
	if (!buffer) {
		buffer = &thread->buffers[thread->next_buffer];
		thread->next_buffer = (thread->next_buffer + 1) % COMBINING_BUFFERS;
		*buffer = (struct combining_buffer) { line };
		put_write(line);
	}
	buffer->bytes |= ~0ULL >> (CACHE_LINE - size) << offset;
	if (buffer->bytes == ~0ULL)
		buffer->bytes = 0;
}

static u64 line_of(const struct event *event, u64 address)
{
	return frames_translate(event->in_file ? &file : &address_space,
				address - address % CACHE_LINE);
}

static void access_memory(const struct event *event)
{
	u64 address = event->address;
	unsigned int left, size;

	count(&counts.non_temporal_stores, event->kind == EVENT_NON_TEMPORAL);
	for (left = event->size; left; left -= size, address += size) {
		size = min(left, CACHE_LINE - address % CACHE_LINE);
		if (event->kind == EVENT_NON_TEMPORAL)
			store_non_temporal(line_of(event, address), address % CACHE_LINE, size);
		else
			access_line(line_of(event, address), event->kind == EVENT_STORE);
	}
}

static void flush(const struct event *event)
{
	u64 line = line_of(event, event->address);

	count(&counts.flushes, 1);
	put_instruction("flush", NO_LINE, cache_clean(line) ? line : NO_LINE);
	if (event->kind == EVENT_CLFLUSH)
		cache_drop(line);
}

static void fence(const struct event *event)
{
	count(&counts.fences, 1);
	count(&counts.locked_instructions, event->kind == EVENT_LOCKED);
	count(&counts.syncs, event->kind == EVENT_SYNC_DONE);
	memset(thread->buffers, 0, sizeof(thread->buffers));
	put_instruction("fence", NO_LINE, NO_LINE);
}

static void write_back(u64 start, u64 end)
{
	for (u64 line = start; (line = cache_next_dirty(line, end)) < end;) {
		cache_clean(line);
		put_write(line);
	}
}

void processor_handle(const struct event *event)
{
	if (event->kind <= LAST_INSTRUCTION_EVENT) {
		count(&counts.instructions, event->number);
		count(&thread->instructions, event->number);
	}

	switch (event->kind) {
	case EVENT_LOAD:
	case EVENT_STORE:
	case EVENT_NON_TEMPORAL:
		access_memory(event);
		break;
	case EVENT_CLWB:
	case EVENT_CLFLUSH:
		flush(event);
		break;
	case EVENT_FENCE:
	case EVENT_LOCKED:
	case EVENT_SYNC_DONE:
		fence(event);
		break;
	case EVENT_SYNC_RANGE:
		frames_for_each(&file, event->address,
				event->address + (u64)event->number * EVENT_PAGE_SIZE, write_back);
		break;
	case EVENT_THREAD:
		thread = find_thread(event->number);
		address_space = (struct owner) { event->address };
		counts.ran = true;
		break;
	case EVENT_FILE:
		file = (struct owner) { event->address, event->number, true };
		break;
	case EVENT_MAPPED:
		counts.mapped = true;
		break;
	case EVENT_WRITE_CALL:
		count(&counts.untraced_bytes, event->address);
		break;
	case EVENT_START:
		counts.marked = true;
		tracing = true;
		break;
	case EVENT_STOP:
		tracing = !settings->marked;
		break;
	}
}
