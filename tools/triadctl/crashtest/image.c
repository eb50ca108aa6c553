// SPDX-License-Identifier: GPL-2.0
/*
 * The image: a copy in memory of what the device is to hold.  It begins as the starting
 * state.  A replay (model.c) writes to it what becomes durable, a crash state adds the lines
 * that have landed, and under --recover another replay goes on top of that.  Each of them
 * takes a mark first, and rewinds to it when it is done.
 */

#include <string.h>
#include <sys/mman.h>
#include <linux/siphash.h>
#include <linux/string.h>

#include "image.h"
#include "lib/bitmap.h"
#include "lib/message.h"

struct undo {
	u64 line;
	u8 bytes[TRIAD_LINE_SIZE];
};

static u8 *image;
static u64 pages;
static struct undo *undo_log;
static size_t undo_count, undo_room;

/* The hash is the XOR of those of the pages, which are brought up to date only on demand. */
static u64 hash, *page_hashes;

/* Bitmaps of the pages changed since they were last hashed, and since last put on the device */
static u64 *unhashed, *stale;

void *sparse_alloc(u64 size)
{
	void *memory = mmap(NULL, size, PROT_READ | PROT_WRITE,
			    MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);

	if (memory == MAP_FAILED)
		die_errno("no room for an image of the file system; give a smaller --size");
	madvise(memory, size, MADV_NOHUGEPAGE);
	/* Each check forks, and would otherwise copy this mapping's page tables. */
	madvise(memory, size, MADV_DONTFORK);
	return memory;
}

/* A new image holds zeros, and has no stale page. */
void image_create(u64 size)
{
	pages = size / TRIAD_PAGE_SIZE;
	image = sparse_alloc(size);
	page_hashes = sparse_alloc(pages * sizeof(*page_hashes));
	unhashed = bitmap_new(pages);
	stale = bitmap_new(pages);
}

/* Set a page of the starting state to what the device has. */
void image_load_page(u64 pos, const void *page)
{
	memcpy(image + pos, page, TRIAD_PAGE_SIZE);
	bitmap_add(unhashed, pos / TRIAD_PAGE_SIZE);
}

const u8 *image_line(u64 line)
{
	return image + line * TRIAD_LINE_SIZE;
}

static void set_line(u64 line, const u8 *bytes)
{
	memcpy(image + line * TRIAD_LINE_SIZE, bytes, TRIAD_LINE_SIZE);
	bitmap_add(unhashed, line / TRIAD_PAGE_LINES);
	bitmap_add(stale, line / TRIAD_PAGE_LINES);
}

/* Take the starting state from the writes with which a record begins. */
void image_load_start(const struct record *record)
{
	const struct triad_record_event *event = (const void *)(record->header + 1);
	u64 at;

	for (; event->type == TRIAD_EV_WRITE; event = next_event(event))
		for (at = 0; at < event->size; at += TRIAD_LINE_SIZE)
			set_line((event->pos + at) / TRIAD_LINE_SIZE, event_bytes(event) + at);
}

void image_write(u64 line, const u8 *bytes)
{
	if (!memcmp(image_line(line), bytes, TRIAD_LINE_SIZE))
		return;
	if (undo_count == undo_room) {
		undo_room = 2 * undo_room + TRIAD_PAGE_LINES;
		undo_log = resize(undo_log, undo_room * sizeof(*undo_log));
	}
	undo_log[undo_count].line = line;
	memcpy(undo_log[undo_count++].bytes, image_line(line), TRIAD_LINE_SIZE);
	set_line(line, bytes);
}

size_t image_mark(void)
{
	return undo_count;
}

void image_rewind(size_t mark)
{
	while (undo_count > mark) {
		undo_count--;
		set_line(undo_log[undo_count].line, undo_log[undo_count].bytes);
	}
}

static u64 hash_page(u64 page)
{
	const u8 *bytes = image + page * TRIAD_PAGE_SIZE;

	if (!memchr_inv(bytes, 0, TRIAD_PAGE_SIZE))
		return 0;
	return siphash(bytes, TRIAD_PAGE_SIZE, &(siphash_key_t) { { page, 0 } });
}

u64 image_hash(void)
{
	u64 word, page;

	for (word = 0; word < bitmap_words(pages); word++) {
		for (; unhashed[word]; unhashed[word] &= unhashed[word] - 1) {
			page = word * 64 + __builtin_ctzll(unhashed[word]);
			hash ^= page_hashes[page];
			page_hashes[page] = hash_page(page);
			hash ^= page_hashes[page];
		}
	}
	return hash;
}

/* The bitmap of pages in which the device may differ.  Whoever writes them clears it. */
u64 *image_stale_pages(void)
{
	return stale;
}
