// SPDX-License-Identifier: GPL-2.0
/*
 * The bookkeeping of what is in flight during a replay (model.c defines the terms): which
 * values each line has held since it was last durable, and which fence each waits for.
 *
 * A program can leave any number of lines in flight for good.  So nothing here looks at
 * all items: an event costs only as much as the lines that it writes or makes durable.
 */

#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#include "flight.h"
#include "lib/text.h"

/* How far back to look for the last value of a delayed page, so that a replay stays linear */
#define RECENT_PAGES	256

#define SECTOR_SIZE	512
/* How far back a line's values are searched for one that a new value repeats */
#define SEARCH_DEPTH	8

struct domain {
	struct domain *next;
	int id;
	struct items items;
};

/* The bytes that @event writes to @line, or NULL if it does not cover it */
const u8 *event_line(const struct triad_record_event *event, u64 line)
{
	static const u8 zeros[TRIAD_LINE_SIZE];
	u64 at = line * TRIAD_LINE_SIZE - event->pos;

	if (at >= event->size)
		return NULL;
	return event->type == TRIAD_EV_ZERO ? zeros : event_bytes(event) + at;
}

static u64 table_size(const struct flight *flight)
{
	return flight->cut->recording->header->fs_size / TRIAD_LINE_SIZE * sizeof(void *);
}

void flight_init(struct flight *flight, struct cut *cut, u64 atomic)
{
	const struct recording *recording = cut->recording;
	const struct triad_record_event *event;
	u64 line;

	*flight = (struct flight) { .cut = cut, .atomic = atomic, .changed = true };
	flight->newest = sparse_alloc(table_size(flight));
	flight->last_flush = sparse_alloc(table_size(flight));
	TAILQ_INIT(&flight->dead);
	TAILQ_INIT(&cut->items);
	TAILQ_INIT(&cut->delayed);

	for (event = recording->first; event < recording->program_end; event = next_event(event))
		if (event->type == TRIAD_EV_WRITE && event->source == TRIAD_SOURCE_DAX)
			for (line = event->pos / TRIAD_LINE_SIZE; event_line(event, line); line++)
				flight->last_flush[line] = event;
}

/* The list of a fence domain's items.  That of a thread is used again once it is empty. */
struct items *flight_domain(struct flight *flight, int id)
{
	struct domain *domain, *empty = NULL;

	for (domain = flight->domains; domain; domain = domain->next) {
		if (domain->id == id)
			return &domain->items;
		if (domain->id > 0 && TAILQ_EMPTY(&domain->items))
			empty = domain;
	}
	if (!empty) {
		empty = resize(NULL, sizeof(*empty));
		empty->next = flight->domains;
		flight->domains = empty;
		TAILQ_INIT(&empty->items);
	}
	empty->id = id;
	return &empty->items;
}

/* A delayed page can land only if its write-back can be followed by a commit. */
static bool can_land(const struct flight *flight, const struct item *item)
{
	return item->event->type != TRIAD_EV_PAGE || is_early(flight->cut);
}

static void count_item(struct flight *flight, const struct item *item, int change)
{
	flight->cut->count += change;
	flight->cut->metadata_count += is_metadata(item) ? change : 0;
	flight->cut->never_flushed_count += item->never_flushed ? change : 0;
	flight->changed = true;
}

static void link_item(struct flight *flight, struct item *item)
{
	item->is_new = true;
	if (item->list)
		TAILQ_INSERT_TAIL(item->list, item, by_list);
	if (can_land(flight, item)) {
		TAILQ_INSERT_TAIL(&flight->cut->items, item, by_age);
		count_item(flight, item, 1);
	}
}

static void unlink_item(struct flight *flight, struct item *item)
{
	if (item->list)
		TAILQ_REMOVE(item->list, item, by_list);
	if (can_land(flight, item)) {
		TAILQ_REMOVE(&flight->cut->items, item, by_age);
		count_item(flight, item, -1);
	}
}

static void remove_item(struct flight *flight, struct item *item)
{
	unlink_item(flight, item);
	TAILQ_INSERT_TAIL(&flight->dead, item, by_age);
}

void flight_free_dead(struct flight *flight)
{
	struct item *item;

	while ((item = TAILQ_FIRST(&flight->dead))) {
		TAILQ_REMOVE(&flight->dead, item, by_age);
		free(item);
	}
}

static void drop_version(struct flight *flight, struct version *version)
{
	if (version->newer)
		version->newer->older = version->older;
	else
		flight->newest[version->line] = version->older;
	if (version->older)
		version->older->newer = version->newer;
	if (!--version->item->live_count)
		remove_item(flight, version->item);
	version->item = NULL;
}

/* Copy @item to the image.  Older values of its lines can then no longer land. */
void flight_make_durable(struct flight *flight, struct item *item)
{
	struct version *version;

	if (is_metadata(item) && item->event > flight->cut->last_metadata)
		flight->cut->last_metadata = item->event;
	for (version = NULL; (version = next_version(item, version));) {
		image_write(version->line, version->bytes);
		while (version->older)
			drop_version(flight, version->older);
		drop_version(flight, version);
	}
}

void flight_fence(struct flight *flight, int domain)
{
	struct items *items = flight_domain(flight, domain);

	while (!TAILQ_EMPTY(items))
		flight_make_durable(flight, TAILQ_FIRST(items));
}

static const u8 *latest_line(const struct flight *flight, u64 line)
{
	return flight->newest[line] ? flight->newest[line]->bytes : image_line(line);
}

/*
 * Whether the event changes a line in [@first, @end), or flushes one that is in flight in
 * another fence domain or in none.  A flush logs whole pages, so most lines do neither.
 */
static bool needs_item(const struct flight *flight, const struct item *like, u64 first, u64 end)
{
	u64 line;

	for (line = first; line < end; line++) {
		const struct version *newest = flight->newest[line];
		const u8 *bytes = event_line(like->event, line);

		if (bytes && (memcmp(bytes, latest_line(flight, line), TRIAD_LINE_SIZE) ||
			      (like->domain && newest && newest->item->domain != like->domain)))
			return true;
	}
	return false;
}

/* Whether @event writes anything but the latest values of its lines */
bool flight_changes_lines(const struct flight *flight, const struct triad_record_event *event)
{
	return needs_item(flight, &(struct item) { .event = event }, event->pos / TRIAD_LINE_SIZE,
			  (event->pos + event->size) / TRIAD_LINE_SIZE);
}

static void add_version(struct flight *flight, struct item *item, u64 line)
{
	const u8 *bytes = event_line(item->event, line) ?: latest_line(flight, line);
	struct version *version = &item->version[item->count], **newest = &flight->newest[line];

	/* The points of a version 1 record were numbered with one unflushed value to a line. */
	if (flight->cut->recording->version == 1 && *newest && !(*newest)->item->domain)
		drop_version(flight, *newest);
	if (!*newest && !memcmp(bytes, image_line(line), TRIAD_LINE_SIZE))
		return;

	*version = (struct version) { *newest, NULL, item, line, bytes };
	if (*newest)
		(*newest)->newer = version;
	*newest = version;
	item->live_count = ++item->count;
}

static bool has_same_lines(const struct item *a, const struct item *b)
{
	unsigned int i;

	if (a->unit != b->unit || a->count != b->count)
		return false;
	for (i = 0; i < a->count; i++)
		if (a->version[i].line != b->version[i].line ||
		    memcmp(a->version[i].bytes, b->version[i].bytes, TRIAD_LINE_SIZE))
			return false;
	return true;
}

/* An unflushed value that the new @item repeats, as a lock's does, adds no state of its own. */
static void drop_repeated_value(struct flight *flight, const struct item *item)
{
	struct version *version = item->version->older;
	unsigned int depth;
	struct item *old;

	for (depth = 0; version && depth < SEARCH_DEPTH; depth++, version = version->older) {
		old = version->item;
		if (old->domain || !has_same_lines(old, item))
			continue;
		for (version = NULL; (version = next_version(old, version));)
			drop_version(flight, version);
		return;
	}
}

/* Make an item of one atomic unit (see --atomic), with all its lines that are not durable. */
static void add_unit(struct flight *flight, const struct item *like, u64 first, unsigned int lines)
{
	bool is_v1 = flight->cut->recording->version == 1;
	struct item *item;
	unsigned int i;

	if (!needs_item(flight, like, first, first + lines))
		return;
	item = resize(NULL, sizeof(*item) + lines * sizeof(*item->version));
	*item = *like;
	item->unit = first * (TRIAD_PAGE_LINES + 1) + lines;
	item->never_flushed = !is_v1 && !item->domain && item->event->source == TRIAD_SOURCE_DAX;
	for (i = 0; i < lines; i++) {
		add_version(flight, item, first + i);
		item->never_flushed &= flight->last_flush[first + i] < item->event;
	}
	if (!item->count) {
		free(item);
		return;
	}

	if (!is_v1 && !item->commit)
		drop_repeated_value(flight, item);
	item->rank = 1 + (item->version->older ? item->version->older->item->rank : 0);
	item->list = item->domain ? flight_domain(flight, item->domain) : NULL;
	link_item(flight, item);
	flight->cut->flushed_any |= item->domain;
}

void flight_add_lines(struct flight *flight, const struct item *like)
{
	const struct triad_record_event *event = like->event;
	u64 pos, unit = max(flight->atomic, event->source == TRIAD_SOURCE_DAX ? 0 : SECTOR_SIZE);

	for (pos = event->pos - event->pos % unit; pos < event->pos + event->size; pos += unit)
		add_unit(flight, like, pos / TRIAD_LINE_SIZE, unit / TRIAD_LINE_SIZE);
}

/*
 * A page that was written back has its block, and can be written again without a commit.
 * So a new value of the same length needs only the commits that an earlier one needed.
 */
static const struct triad_record_event *has_length_since(struct flight *flight,
							 const struct item *item)
{
	const struct item *earlier;
	unsigned int looked = 0;

	TAILQ_FOREACH_REVERSE(earlier, &flight->cut->delayed, items, by_list) {
		if (earlier->unit == item->unit && !earlier->size_only)
			return earlier->page_length == item->page_length ? earlier->since :
									   item->event;
		if (++looked == RECENT_PAGES)
			break;
	}
	return item->event;
}

static void add_page(struct flight *flight, const struct item *like, bool size_only)
{
	const struct triad_file_page *page = event_bytes(like->event);
	struct item *item = resize(NULL, sizeof(*item));

	*item = *like;
	item->unit = mix_bits(mix_bits((u64)page->file.generation << 32 | page->file.inode) +
			      like->event->pos);
	item->rank = 1;
	item->page_length = page->length;
	item->since = has_length_since(flight, item);
	item->size_only = size_only;
	item->list = &flight->cut->delayed;
	link_item(flight, item);
}

/* ext4 raises the size as it starts the write-back, and can commit that before the data is in. */
void flight_add_page(struct flight *flight, const struct item *like)
{
	if (!strcmp(flight->cut->recording->header->fs, "ext4"))
		add_page(flight, like, true);
	add_page(flight, like, false);
}

/*
 * Drop a file's delayed pages from @drop->pos on.  A page that is only shortened counts as
 * written again at @drop, since it can land with its new length only after that truncation.
 */
void flight_drop_pages(struct flight *flight, const struct triad_record_event *drop)
{
	const struct triad_file_id *file = event_bytes(drop);
	u64 from = drop->pos;
	struct item *item, *next;

	for (item = TAILQ_FIRST(&flight->cut->delayed); item; item = next) {
		next = TAILQ_NEXT(item, by_list);
		if (memcmp(event_bytes(item->event), file, sizeof(*file)) ||
		    item->event->pos + item->page_length <= from)
			continue;
		if (item->event->pos >= from) {
			remove_item(flight, item);
			continue;
		}
		unlink_item(flight, item);
		item->page_length = from - item->event->pos;
		item->since = drop;
		link_item(flight, item);
	}
}

void flight_destroy(struct flight *flight)
{
	struct domain *domain;

	while (!TAILQ_EMPTY(&flight->cut->delayed))
		remove_item(flight, TAILQ_FIRST(&flight->cut->delayed));
	TAILQ_CONCAT(&flight->dead, &flight->cut->items, by_age);
	flight_free_dead(flight);
	while ((domain = flight->domains)) {
		flight->domains = domain->next;
		free(domain);
	}
	munmap(flight->newest, table_size(flight));
	munmap(flight->last_flush, table_size(flight));
}
