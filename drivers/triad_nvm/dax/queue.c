// SPDX-License-Identifier: GPL-2.0
/*
 * Lines between a clwb and its fence.  What becomes durable is the line as it was at
 * the flush, so it is copied.  Threads share the copy, and the newest wins.
 */

#include <linux/slab.h>

#include "cache.h"

/* A page's lines in the queue, each at its place */
struct queued {
	u64 lines;
	u8 *text;
};

void __triad_dax_dequeue(struct triad_dax *dax, u64 page, u64 lines)
{
	struct queued *queued = xa_load(&dax->queue, page);

	if (!queued)
		return;
	queued->lines &= ~lines;
	if (queued->lines)
		return;
	xa_erase(&dax->queue, page);
	kfree_sensitive(queued->text);
	kfree(queued);
}

static struct queued *get_queued(struct triad_dax *dax, u64 page)
{
	struct queued *queued = xa_load(&dax->queue, page);

	if (queued)
		return queued;
	/* Reclaim could write to this stripe. */
	queued = kzalloc(sizeof(*queued), GFP_NOIO | __GFP_NOWARN);
	if (!queued)
		return NULL;
	queued->text = kmalloc(TRIAD_PAGE_SIZE, GFP_NOIO | __GFP_NOWARN);
	if (queued->text && !xa_insert(&dax->queue, page, queued, GFP_NOIO | __GFP_NOWARN))
		return queued;
	kfree(queued->text);
	kfree(queued);
	return NULL;
}

/* Keep @lines as they are now for triad_dax_drain(); with no memory, write them now. */
int triad_dax_queue(struct triad_dax *dax, u64 page, u64 lines)
{
	struct triad_dax_stripe *stripe = stripe_of(dax, page);
	struct queued *queued;
	int err = 0;

	mutex_lock(&stripe->lock);
	if (test_bit(page, dax->resident)) {
		queued = get_queued(dax, page);
		if (queued) {
			copy_lines(queued->text, text_of(dax, page), lines);
			queued->lines |= lines;
		} else {
			err = triad_dax_write_back_locked(dax, page, lines, false);
		}
	}
	mutex_unlock(&stripe->lock);
	return err;
}

/* Those of @lines that have left the queue were written since, with newer bytes. */
int triad_dax_drain(struct triad_dax *dax, u64 page, u64 lines)
{
	struct triad_dax_stripe *stripe = stripe_of(dax, page);
	struct queued *queued;
	int err = 0;

	mutex_lock(&stripe->lock);
	queued = xa_load(&dax->queue, page);
	if (queued && queued->lines & lines) {
		err = triad_dax_write_changes(dax, page, queued->lines & lines, queued->text,
					      false);
		triad_dax_dequeue(dax, page, lines);
	}
	mutex_unlock(&stripe->lock);
	return triad_running(dax->ctl) ? err : -EIO;
}
