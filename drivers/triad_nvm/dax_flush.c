// SPDX-License-Identifier: GPL-2.0
/*
 * Which lines of the DAX cache are dirty, and when they are written back.
 *
 * The hooks mark lines, and a flush costs what is marked.  If the hooks may have
 * missed a store, it compares every resident page instead.
 */

#include <linux/jiffies.h>
#include <linux/kernel.h>
#include <linux/sched.h>

#include "controller/lines.h"
#include "dax.h"

static void mark(struct triad_dax *dax, u64 page, u64 lines)
{
	struct triad_dax_page *entry = &dax->marks[page];
	unsigned long flags;

	raw_spin_lock_irqsave(&dax->dirty_lock, flags);
	if (!entry->marked)
		list_add_tail(&entry->node, &dax->dirty);
	entry->marked |= lines;
	raw_spin_unlock_irqrestore(&dax->dirty_lock, flags);
}

static void schedule_writeback(struct triad_dax *dax)
{
	unsigned int ms = READ_ONCE(dax->writeback_ms);

	if (ms)
		queue_delayed_work(system_unbound_wq, &dax->writeback, msecs_to_jiffies(ms));
}

static void stored(struct triad_hooks *hooks, size_t offset, size_t len)
{
	struct triad_dax *dax = container_of(hooks, struct triad_dax, hooks);
	size_t step;

	for (; len; offset += step, len -= step) {
		step = min(len, TRIAD_PAGE_SIZE - offset % TRIAD_PAGE_SIZE);
		mark(dax, offset / TRIAD_PAGE_SIZE, triad_lines_of(offset % TRIAD_PAGE_SIZE, step));
	}
	schedule_writeback(dax);
}

/* Unmark the first page of @batch, if there is one, and return its lines. */
static u64 take(struct triad_dax *dax, struct list_head *batch, u64 *page)
{
	struct triad_dax_page *entry;
	u64 lines = 0;

	raw_spin_lock_irq(&dax->dirty_lock);
	entry = list_first_entry_or_null(batch, struct triad_dax_page, node);
	if (entry) {
		list_del(&entry->node);
		swap(lines, entry->marked);
		*page = entry - dax->marks;
	}
	raw_spin_unlock_irq(&dax->dirty_lock);
	return lines;
}

/* A page is unmarked before it is copied, so a later store marks it again. */
static int flush_marked(struct triad_dax *dax)
{
	LIST_HEAD(batch);
	u64 page, lines;
	int ret = 0;

	mutex_lock(&dax->flush_lock);
	raw_spin_lock_irq(&dax->dirty_lock);
	list_splice_init(&dax->dirty, &batch);
	raw_spin_unlock_irq(&dax->dirty_lock);

	while ((lines = take(dax, &batch, &page))) {
		int err = triad_dax_write_back(dax, page, lines);

		/* Unless the power took them, the lines wait for the next flush. */
		if (err && triad_running(dax->ctl))
			mark(dax, page, lines);
		ret = ret ?: err;
		cond_resched();
	}
	mutex_unlock(&dax->flush_lock);
	return ret;
}

static void writeback_work(struct work_struct *work)
{
	flush_marked(container_of(to_delayed_work(work), struct triad_dax, writeback));
}

/* Write back the changed lines of every page; with a seed, half of them. */
static int flush_resident(struct triad_dax *dax, u64 seed)
{
	const siphash_key_t coin = { { seed, 0 } };
	unsigned long page;
	int err;

	for_each_set_bit(page, dax->resident, dax->pages) {
		err = triad_dax_write_back(dax, page,
					   seed ? siphash_1u64(page, &coin) : TRIAD_ALL_LINES);
		if (err)
			return err;
		cond_resched();
	}
	return 0;
}

bool triad_dax_must_compare(struct triad_dax *dax)
{
	return READ_ONCE(dax->compare_all) || !triad_hooks_saw_all(&dax->hooks);
}

/* Write back every store, whether or not anyone flushed it. */
int triad_dax_flush_all(struct triad_dax *dax)
{
	return flush_marked(dax) ?: flush_resident(dax, 0);
}

/* Write back every store that the kernel has flushed. */
int triad_dax_flush(struct triad_dax *dax)
{
	if (!atomic_long_read(&dax->nr_resident))
		return 0;
	return triad_dax_must_compare(dax) ? triad_dax_flush_all(dax) : flush_marked(dax);
}

/* What a CPU may have evicted by the time the power fails */
void triad_dax_evict_some(struct triad_dax *dax, u64 seed)
{
	flush_resident(dax, seed);
}

void triad_dax_set_writeback(struct triad_dax *dax, unsigned int ms)
{
	WRITE_ONCE(dax->writeback_ms, ms);
	cancel_delayed_work_sync(&dax->writeback);
	schedule_writeback(dax);
}

void triad_dax_first_open(struct triad_dax *dax)
{
	triad_hooks_reset(&dax->hooks);
}

/* After a crash this writes nothing, and is how the cache comes to be lost. */
void triad_dax_last_close(struct triad_dax *dax)
{
	int err;

	if (!atomic_long_read(&dax->nr_resident))
		return;

	err = triad_dax_flush_all(dax);
	if (err && triad_running(dax->ctl))
		pr_err("unflushed stores to the DAX cache are lost at close (%pe)\n", ERR_PTR(err));
	triad_dax_wipe(dax);
}

void triad_dax_flush_init(struct triad_dax *dax)
{
	dax->writeback_ms = MSEC_PER_SEC;
	dax->hooks.stored = stored;
	INIT_DELAYED_WORK(&dax->writeback, writeback_work);
	mutex_init(&dax->flush_lock);
	raw_spin_lock_init(&dax->dirty_lock);
	INIT_LIST_HEAD(&dax->dirty);
}
