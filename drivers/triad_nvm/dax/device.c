// SPDX-License-Identifier: GPL-2.0
/*
 * The DAX device of /dev/triad0, which hands out pages of the plaintext cache (cache.c)
 * where a real one hands out the media, and the setting up of that cache.
 *
 * It is not synchronous: only the flush instructions of a program under "triadctl run"
 * reach the controller, so others are refused MAP_SYNC.  Nor does it claim a write cache,
 * which would only make dax_flush() clean real cache lines of memory that is volatile.
 */

#include <linux/mm.h>
#include <linux/pagemap.h>
#include <linux/random.h>
#include <linux/sched.h>
#include <linux/sizes.h>
#include <linux/slab.h>
#include <linux/uio.h>

#include "compat.h"
#include "dax.h"

/* memremap_pages() works in subsections. */
#define CACHE_ALIGN	SZ_2M

/*
 * A fault (@pfn is set) gets one page, so that one store never dirties a huge page.  Any
 * other caller gets all that it asks for or an error, since the kernel's code that copies
 * and compares shared (reflinked) blocks ignores a short count.
 */
static long triad_direct_access(struct dax_device *device, pgoff_t page, long nr_pages,
				enum dax_access_mode mode, void **kaddr, triad_pfn_t *pfn)
{
	struct triad_dax *dax = dax_get_private(device);
	long count;
	int err = 0;

	if (page >= dax->pages)
		return -ERANGE;
	if (kaddr)
		*kaddr = dax->text + PFN_PHYS(page);
	if (!triad_running(dax->ctl))
		return -EIO;
	if (pfn)
		*pfn = triad_phys_to_pfn(dax->pgmap->range.start + PFN_PHYS(page));

	nr_pages = pfn ? 1 : clamp_t(long, nr_pages, 1, dax->pages - page);
	for (count = 0; count < nr_pages; count++) {
		/* Pairs with the barrier in set_verified(). */
		if (test_bit_acquire(page + count, dax->verified))
			continue;
		err = triad_dax_fill(dax, page + count);
		if (err)
			break;
		cond_resched();
	}

	if (pfn && !err) {
		if (READ_ONCE(dax->on_fault))
			dax->on_fault(page);
		triad_observe(dax, mapped, page);
	}
	if (err != -EBADMSG || pfn)
		return err ? -EIO : count;
	/*
	 * A page did not verify.  On this error write(2) asks again with DAX_RECOVERY_WRITE, and
	 * gets the pages before the damaged one, or that page alone if it is the first.
	 */
	return mode == DAX_RECOVERY_WRITE ? max(count, 1L) : TRIAD_DAX_BAD_PAGE;
}

static int triad_zero_page_range(struct dax_device *device, pgoff_t page, size_t nr_pages)
{
	struct triad_dax *dax = dax_get_private(device);

	triad_observe(dax, zeroed, PFN_PHYS(page), PFN_PHYS(nr_pages));
	return triad_dax_zero(dax, PFN_PHYS(page), PFN_PHYS(nr_pages)) ? -EIO : 0;
}

/*
 * write(2) to a page that does not verify goes past the cache, like a bio.  If
 * stores may be going unseen, a copy-on-write may have put the rest of the page
 * in the cache, where it would be lost; then only all of the page will do.
 */
static size_t overwrite_damage(struct triad_dax *dax, u64 pos, size_t bytes, struct iov_iter *iter)
{
	size_t unit = triad_dax_must_compare(dax) ? PAGE_SIZE : SECTOR_SIZE;
	size_t copied;
	void *buf;

	if ((pos | bytes) % unit) {
		pr_err_ratelimited("the page at byte %#llx is damaged; overwrite it in aligned units of %zu bytes\n",
				   round_down(pos, PAGE_SIZE), unit);
		return 0;
	}
	buf = kmalloc(bytes, GFP_NOFS);
	if (!buf)
		return 0;

	copied = copy_from_iter(buf, bytes, iter);
	if (copied != bytes || triad_dax_write(dax, pos, buf, bytes)) {
		iov_iter_revert(iter, copied);
		copied = 0;
	}
	kfree_sensitive(buf);
	return copied;
}

static size_t triad_recovery_write(struct dax_device *device, pgoff_t page, void *addr,
				   size_t bytes, struct iov_iter *iter)
{
	struct triad_dax *dax = dax_get_private(device);
	u64 pos = (u8 *)addr - dax->text;

	if (!test_bit(page, dax->verified))
		return overwrite_damage(dax, pos, bytes, iter);
	return triad_dax_copy(dax, pos, bytes, iter);
}

static const struct dax_operations triad_dax_ops = {
	.direct_access		= triad_direct_access,
	.zero_page_range	= triad_zero_page_range,
	.recovery_write		= triad_recovery_write,
};

/*
 * The kernel recycles DAX devices with the flags that they had, and only the
 * write cache's can be cleared.  Two others just choose how bytes are copied.  A
 * device that is synchronous is held on to until the kernel comes up with another.
 */
static struct dax_device *alloc_device(struct triad_dax *dax)
{
	struct dax_device *device, *rejected;
	unsigned long count = 0;
	struct xarray held;
	int err;

	xa_init(&held);
	for (;;) {
		device = alloc_dax(dax, &triad_dax_ops);
		if (IS_ERR(device) || !dax_synchronous(device))
			break;
		kill_dax(device);
		err = xa_insert(&held, count++, device, GFP_KERNEL);
		if (err) {
			put_dax(device);
			device = ERR_PTR(err);
			break;
		}
	}
	xa_for_each(&held, count, rejected)
		put_dax(rejected);
	xa_destroy(&held);

	if (!IS_ERR(device))
		dax_write_cache(device, false);
	return device;
}

/*
 * Only the file system knows who maps a shared block.  If it cannot tell, the
 * kernel would go by the page's own mapping, and oops on the marker that a shared page has there.
 */
static int triad_memory_failure(struct dev_pagemap *pgmap, unsigned long pfn,
				unsigned long nr_pages, int flags)
{
	struct triad_dax *dax = pgmap->owner;
	u64 page = pfn - PHYS_PFN(pgmap->range.start);
	int err;

	if (page >= dax->pages)
		return -EOPNOTSUPP;
	err = dax_holder_notify_failure(dax->device, PFN_PHYS(page), PFN_PHYS(nr_pages), flags);
	return err == -EOPNOTSUPP && !folio_mapping(triad_dax_folio(dax, page)) ? -EBUSY : err;
}

static const struct dev_pagemap_ops triad_pagemap_ops = {
	.memory_failure		= triad_memory_failure,
};

static void free_cache(struct triad_dax *dax)
{
	unsigned int i;

	for (i = 0; i < TRIAD_DAX_STRIPES; i++)
		kfree_sensitive(dax->stripe[i].snapshot);
	kvfree(dax->needs_recheck);
	kvfree(dax->verified);
	kvfree(dax->resident);
	kfree(dax->pgmap);
	kfree_sensitive(dax);
}

static struct triad_dax *alloc_cache(struct triad_ctl *ctl, u64 pages)
{
	struct triad_dax *dax = kzalloc(sizeof(*dax), GFP_KERNEL);
	unsigned int i;
	bool ok;

	if (!dax)
		return NULL;
	dax->ctl = ctl;
	dax->pages = pages;
	get_random_bytes(&dax->hash_key, sizeof(dax->hash_key));
	mutex_init(&dax->close_lock);
	INIT_DELAYED_WORK(&dax->close_work, triad_dax_close_work);
	INIT_DELAYED_WORK(&dax->writeback, triad_dax_writeback_work);

	dax->pgmap = kzalloc(sizeof(*dax->pgmap), GFP_KERNEL);
	dax->resident = kvcalloc(BITS_TO_LONGS(pages), sizeof(long), GFP_KERNEL);
	dax->verified = kvcalloc(BITS_TO_LONGS(pages), sizeof(long), GFP_KERNEL);
	dax->needs_recheck = kvcalloc(BITS_TO_LONGS(pages), sizeof(long), GFP_KERNEL);
	ok = dax->pgmap && dax->resident && dax->verified && dax->needs_recheck;

	for (i = 0; ok && i < TRIAD_DAX_STRIPES; i++) {
		mutex_init(&dax->stripe[i].lock);
		dax->stripe[i].snapshot = kmalloc(TRIAD_PAGE_SIZE, GFP_KERNEL);
		ok = dax->stripe[i].snapshot;
	}
	if (ok)
		return dax;
	free_cache(dax);
	return NULL;
}

static int map_cache(struct triad_dax *dax, u64 start, u64 size)
{
	dax->pgmap->type = MEMORY_DEVICE_FS_DAX;
	dax->pgmap->range = (struct range) { start, start + size - 1 };
	dax->pgmap->nr_range = 1;
	dax->pgmap->ops = &triad_pagemap_ops;
	dax->pgmap->owner = dax;

	dax->text = memremap_pages(dax->pgmap, NUMA_NO_NODE);
	if (IS_ERR(dax->text))
		return PTR_ERR(dax->text);
	dax->line_hashes = (__le64 *)(dax->text + PFN_PHYS(dax->pages));
	return 0;
}

/* Returns NULL, having logged why, if the device has to be block-only. */
struct triad_dax *triad_dax_create(struct triad_ctl *ctl, const struct triad_range *processor)
{
	u64 pages = triad_geometry(ctl, TRIAD_PERSISTENT)->pages;
	u64 start = ALIGN(processor->start + TRIAD_CHIP_SIZE, CACHE_ALIGN);
	u64 size = ALIGN(pages * (TRIAD_PAGE_SIZE + TRIAD_PAGE_LINES * sizeof(u64)), CACHE_ALIGN);
	u64 needed = start + size - processor->start;
	const char *why = "out of memory";
	struct triad_dax *dax;
	int err = -ENOMEM;

	if (!IS_ENABLED(CONFIG_FS_DAX)) {
		pr_warn("block-only: DAX needs a kernel with CONFIG_FS_DAX\n");
		return NULL;
	}
	if (processor->size < needed) {
		pr_warn("block-only: the processor range has %lluK, and DAX needs %lluM\n",
			processor->size >> 10, DIV_ROUND_UP(needed, SZ_1M));
		return NULL;
	}

	dax = alloc_cache(ctl, pages);
	if (!dax)
		goto fail;

	why = "cannot add a DAX device";
	dax->device = alloc_device(dax);
	err = PTR_ERR_OR_ZERO(dax->device);
	if (err)
		goto free_cache;

	why = "cannot map the cache";
	err = map_cache(dax, start, size);
	if (err)
		goto put_device;

	triad_dax_set_writeback(dax, MSEC_PER_SEC);
	return dax;

put_device:
	kill_dax(dax->device);
	put_dax(dax->device);
free_cache:
	free_cache(dax);
fail:
	pr_warn("block-only: %s (%pe)\n", why, ERR_PTR(err));
	return NULL;
}

/* The last close has written the cache back and wiped it. */
void triad_dax_destroy(struct triad_dax *dax)
{
	cancel_delayed_work_sync(&dax->close_work);
	cancel_delayed_work_sync(&dax->writeback);
	kill_dax(dax->device);
	memunmap_pages(dax->pgmap);
	put_dax(dax->device);
	free_cache(dax);
}
