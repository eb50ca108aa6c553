// SPDX-License-Identifier: GPL-2.0
/*
 * Keeping a trace's parsed accesses in an unlinked temporary file.  The device is
 * filled before the first access runs, so even a pipe has to be read to its end first;
 * and each scheme runs the same accesses again.
 */

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "lib/message.h"
#include "spool.h"

/* An event is one word: its type at the bottom, its line's address, and its gap at the top. */
#define TYPE_MASK	0x3
#define LONG_ADDRESS	0x4	/* the address is in a word of its own */
#define GAP_SHIFT	48
#define ADDRESS_MASK	((1ULL << GAP_SHIFT) - TRIAD_LINE_SIZE)
#define LONG_GAP	0xffff	/* in the gap's bits: the gap is in a word of its own */

static bool create_in(struct spool *spool, const char *folder)
{
	char *path = format("%s/triadctl-XXXXXX", folder);

	spool->folder = folder;
	spool->fd = mkostemp(path, O_CLOEXEC);
	return spool->fd >= 0 && !unlink(path);
}

/* /var/tmp comes first, as /tmp is often memory. */
void spool_open(struct spool *spool)
{
	const char *chosen = getenv("TMPDIR");

	*spool = (struct spool) {};
	if (chosen && *chosen ? create_in(spool, chosen) :
				create_in(spool, "/var/tmp") || create_in(spool, "/tmp"))
		return;
	die(EXIT_FAILED, "cannot make a file in %s: %s; set TMPDIR to another folder",
	    spool->folder, strerror(errno));
}

static void flush(struct spool *spool)
{
	const char *from = (char *)spool->word, *end = (char *)(spool->word + spool->count);
	ssize_t len;

	for (; from < end; from += len) {
		len = write(spool->fd, from, end - from);
		if (len < 0)
			die(EXIT_FAILED, "cannot keep the trace in %s: %s; %s", spool->folder,
			    strerror(errno), "set TMPDIR to a folder with 8 bytes for each access");
	}
	spool->count = 0;
}

static void put_word(struct spool *spool, u64 word)
{
	if (spool->count == SPOOL_WORDS)
		flush(spool);
	spool->word[spool->count++] = word;
}

void spool_put(struct spool *spool, const struct event *event)
{
	bool long_address = event->address >> GAP_SHIFT;

	put_word(spool, min(event->gap, LONG_GAP) << GAP_SHIFT | (event->address & ADDRESS_MASK) |
			(long_address ? LONG_ADDRESS : 0) | event->type);
	if (event->gap >= LONG_GAP)
		put_word(spool, event->gap);
	if (long_address)
		put_word(spool, event->address);
}

/* Nothing can be put after this. */
void spool_rewind(struct spool *spool)
{
	if (!spool->reading)
		flush(spool);
	spool->reading = true;
	spool->next = 0;
	spool->count = 0;
	lseek(spool->fd, 0, SEEK_SET);
}

static bool get_word(struct spool *spool, u64 *word)
{
	if (spool->next == spool->count) {
		ssize_t len = read(spool->fd, spool->word, sizeof(spool->word));

		if (len < 0)
			die_errno("cannot read the trace back from %s", spool->folder);
		spool->next = 0;
		spool->count = len / sizeof(*word);
		if (!spool->count)
			return false;
	}
	*word = spool->word[spool->next++];
	return true;
}

bool spool_get(struct spool *spool, struct event *event)
{
	u64 word;

	if (!get_word(spool, &word))
		return false;
	*event = (struct event) { word & TYPE_MASK, word >> GAP_SHIFT, word & ADDRESS_MASK };
	return (event->gap < LONG_GAP || get_word(spool, &event->gap)) &&
	       (!(word & LONG_ADDRESS) || get_word(spool, &event->address));
}

/* A guess at the address after @skip more events, for prefetching.  It may be nonsense. */
u64 spool_guess(const struct spool *spool, unsigned int skip)
{
	return spool->word[(spool->next + skip) % SPOOL_WORDS] & ADDRESS_MASK;
}
