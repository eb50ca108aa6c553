// SPDX-License-Identifier: GPL-2.0
/*
 * Shrinks a failing crash state, so that a report names only the lines that matter.  It
 * takes away writes that had reached the device, first many at a time and then one by one,
 * while the state still fails in the same way.  This is Zeller's delta debugging.
 */

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "judge.h"
#include "lib/text.h"
#include "states.h"

#define MOST_CHECKS	100

/* Numbers are passed over, as they may be process ids, or count what is wrong. */
static bool reads_the_same(const char *a, const char *b)
{
	for (;; a++, b++) {
		while (isdigit((u8)*a))
			a++;
		while (isdigit((u8)*b))
			b++;
		if (*a != *b || !*a)
			return *a == *b;
	}
}

/*
 * The landed items.  The items of one commit land together, and so does all other metadata, so
 * each such set is listed by its first item alone.
 */
struct landed {
	struct item **item;
	size_t count;
};

static struct landed list_landed(struct cut *cut)
{
	const struct item *metadata = NULL;
	struct landed landed = {};
	struct item *item;

	for_each_item(item, cut) {
		if (!item->landed ||
		    (is_metadata(item) && metadata && metadata->commit == item->commit))
			continue;
		metadata = is_metadata(item) ? item : metadata;
		*APPEND(landed.item, landed.count) = item;
	}
	return landed;
}

/* Land the listed items but for those from @from up to @end.  False if those are required. */
static bool land_all_but(struct cut *cut, const struct landed *landed, size_t from, size_t end)
{
	const struct item *metadata = NULL;
	struct item *item;
	size_t i;

	states_land_all(cut, false);
	for (i = 0; i < landed->count; i++)
		landed->item[i]->landed = i < from || i >= end;
	for_each_item(item, cut) {
		if (!is_metadata(item))
			continue;
		if (metadata && metadata->commit == item->commit)
			item->landed = metadata->landed;
		metadata = item;
	}
	states_add_required(cut);

	for (i = from; i < end; i++)
		if (landed->item[i]->landed)
			return false;
	return true;
}

/* Leaves the smallest state chosen, and its @verdict.  Returns how many checks that took. */
u64 shrink_state(const struct judge *judge, struct cut *cut, struct verdict *verdict)
{
	struct landed landed = list_landed(cut);
	size_t step = landed.count, from, end;
	struct verdict smaller;
	u64 checks = 0;

	for (; step; step = step > 1 ? DIV_ROUND_UP(step, 2) : 0) {
		/* From the end, as a commit can go only once all later ones have. */
		for (end = landed.count; end && checks < MOST_CHECKS; end = from) {
			from = end - min(step, end);
			if (!land_all_but(cut, &landed, from, end))
				continue;
			checks++;
			smaller = judge_state(judge, cut);
			if (strcmp(smaller.reason ?: "", verdict->reason) ||
			    !reads_the_same(smaller.output, verdict->output))
				continue;
			*verdict = smaller;
			memmove(landed.item + from, landed.item + end,
				(landed.count - end) * sizeof(*landed.item));
			landed.count -= end - from;
		}
	}
	land_all_but(cut, &landed, 0, 0);
	free(landed.item);
	return checks;
}
