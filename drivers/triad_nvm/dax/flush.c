// SPDX-License-Identifier: GPL-2.0
/*
 * Deciding when lines of the DAX cache (cache.c) are written back through the controller.
 *
 * As a rule that is before the copy or flush that concerns them returns; hooks/ brings
 * those calls here.  Flush bios and a timer see to two exceptions: pages that were pinned
 * at their flush and need rechecking, and, once a store may have got past the hooks,
 * every resident page.
 */

#include <linux/jiffies.h>
#include <linux/kernel.h>
#include <linux/pagemap.h>
#include <linux/sched.h>
#include <linux/uio.h>

#include "compat.h"
#include "controller/lines.h"
#include "dax.h"

static size_t rest_of_page(u64 pos, size_t len)
{
	return min_t(size_t, len, TRIAD_PAGE_SIZE - pos % TRIAD_PAGE_SIZE);
}

/**
 * triad_dax_copy - store to resident pages, durably
 * @dax: the cache
 * @pos: where on the device
 * @bytes: how many
 * @iter: the source
 *
 * Return: how many bytes are durable.  There is no way to give a reason, so
 * write(2) fails with EFAULT if the power goes during its first page.
 */
size_t triad_dax_copy(struct triad_dax *dax, u64 pos, size_t bytes, struct iov_iter *iter)
{
	/* A copy-on-write may have just filled in the rest of a page. */
	bool whole = READ_ONCE(dax->compare_all) || READ_ONCE(dax->hooks_unreliable);
	size_t done = 0;

	while (done < bytes) {
		size_t step = rest_of_page(pos, bytes - done);
		u64 lines, page = pos / TRIAD_PAGE_SIZE;
		/*
		 * No lock is held, as the source may be a mapping of this very page.
		 * Copy as pmem does: copy_from_iter() is REP MOVSB, which QEMU runs by the byte.
		 */
		size_t copied = _copy_from_iter_flushcache(dax->text + pos, step, iter);

		if (!copied)
			break;
		/* Those stores were non-temporal, and another CPU may take the lock next. */
		pmem_wmb();
		lines = whole ? TRIAD_ALL_LINES : triad_lines_of(pos % TRIAD_PAGE_SIZE, copied);
		triad_observe(dax, flushed, page, lines, TRIAD_DOMAIN_DAX, NULL);
		/* The last close can wipe the page if wait_for_copies() ran out of memory. */
		if (triad_dax_write_back(dax, page, lines) || !test_bit(page, dax->resident)) {
			iov_iter_revert(iter, copied);
			break;
		}
		done += copied;
		pos += copied;
		if (done < bytes)
			cond_resched();
	}
	return done;
}

/*
 * dax_flush() returns nothing, so a failure goes to the page's file, for fsync
 * and syncfs to find.  The caller has that file or its entry for the page locked.
 * A page that failed needs rechecking, which makes flush bios fail as well.
 */
void triad_dax_flush_range(struct triad_dax *dax, u64 pos, size_t len)
{
	size_t step;

	for (; len && pos < PFN_PHYS(dax->pages); pos += step, len -= step) {
		u64 page = pos / TRIAD_PAGE_SIZE;

		step = rest_of_page(pos, len);
		if (triad_dax_flush_page(dax, page, triad_lines_of(pos % TRIAD_PAGE_SIZE, step))) {
			struct address_space *file = folio_mapping(triad_dax_folio(dax, page));

			if (file)
				mapping_set_error(file, -EIO);
		}
	}
}

/* Write back the pages that need rechecking.  @file, if set, is told of its own that fail. */
int triad_dax_recheck(struct triad_dax *dax, struct address_space *file)
{
	unsigned long page;
	int ret = 0;

	if (!atomic_long_read(&dax->nr_needs_recheck))
		return 0;

	for_each_set_bit(page, dax->needs_recheck, dax->pages) {
		int err = triad_dax_flush_page(dax, page, TRIAD_ALL_LINES);

		if (err && file && triad_dax_folio(dax, page)->mapping == file)
			mapping_set_error(file, -EIO);
		ret = ret ?: err;
		cond_resched();
	}
	return ret;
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

/* Once true it stays so until the next first open, as an unseen copy may end at any time. */
bool triad_dax_hooks_unreliable(struct triad_dax *dax)
{
	if (!READ_ONCE(dax->hooks_unreliable) && !dax->hooks_work())
		WRITE_ONCE(dax->hooks_unreliable, true);
	return READ_ONCE(dax->hooks_unreliable);
}

bool triad_dax_must_compare(struct triad_dax *dax)
{
	return READ_ONCE(dax->compare_all) || triad_dax_hooks_unreliable(dax);
}

/* Write back every store, whether or not anyone flushed it. */
int triad_dax_flush_all(struct triad_dax *dax)
{
	return flush_resident(dax, 0);
}

/* Write back whatever the kernel may take for durable, and is not. */
int triad_dax_flush(struct triad_dax *dax)
{
	if (!READ_ONCE(dax->has_pages))
		return 0;
	return triad_dax_recheck(dax, NULL) ?:
	       triad_dax_must_compare(dax) ? triad_dax_flush_all(dax) : 0;
}

/* Write back a random half of the lines, as a CPU may have by the time the power fails. */
void triad_dax_evict_some(struct triad_dax *dax, u64 seed)
{
	flush_resident(dax, seed);
}

static void schedule_writeback(struct triad_dax *dax)
{
	unsigned int ms = READ_ONCE(dax->writeback_ms);

	if (ms)
		queue_delayed_work(triad_unbound_wq, &dax->writeback, msecs_to_jiffies(ms));
}

void triad_dax_writeback_work(struct work_struct *work)
{
	struct triad_dax *dax = container_of(to_delayed_work(work), struct triad_dax, writeback);

	triad_dax_flush(dax);
	schedule_writeback(dax);
}

void triad_dax_set_writeback(struct triad_dax *dax, unsigned int ms)
{
	WRITE_ONCE(dax->writeback_ms, ms);
	cancel_delayed_work_sync(&dax->writeback);
	schedule_writeback(dax);
}
