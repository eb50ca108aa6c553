/* SPDX-License-Identifier: GPL-2.0 */
/* All that differs between kernels.  Kbuild probes for the HAVE_ macros. */
#ifndef _TRIAD_COMPAT_H
#define _TRIAD_COMPAT_H

#include <linux/blkdev.h>
#include <linux/dax.h>
#include <linux/file.h>
#include <linux/uprobes.h>
#include <linux/version.h>
#include <linux/workqueue.h>

/* ->open() and ->release() took a block_device and an fmode_t before 6.5. */
#ifdef BLK_OPEN_READ
#define TRIAD_OPEN_ARGS		struct gendisk *disk, blk_mode_t mode
#define TRIAD_OPEN_DISK		disk
#define TRIAD_RELEASE_ARGS	struct gendisk *disk
#else
#define TRIAD_OPEN_ARGS		struct block_device *bdev, fmode_t mode
#define TRIAD_OPEN_DISK		(bdev->bd_disk)
#define TRIAD_RELEASE_ARGS	struct gendisk *disk, fmode_t mode
#endif

/*
 * A disk with 512-byte sectors in pages, a write cache, FUA, discard and
 * write-zeroes, which takes buffers at any word.  Limits became an argument in
 * 6.9, and features in 6.11.
 */
static inline struct gendisk *triad_alloc_disk(bool dax)
{
	struct gendisk *disk;
#ifdef HAVE_DISK_LIMITS
	struct queue_limits limits = {
		.physical_block_size		= PAGE_SIZE,
		.dma_alignment			= sizeof(long) - 1,
		.max_hw_sectors			= UINT_MAX,
		.discard_granularity		= PAGE_SIZE,
		.max_hw_discard_sectors		= UINT_MAX >> SECTOR_SHIFT,
		.max_write_zeroes_sectors	= UINT_MAX >> SECTOR_SHIFT,
#ifdef BLK_FEAT_DAX
		.features = BLK_FEAT_WRITE_CACHE | BLK_FEAT_FUA | BLK_FEAT_SYNCHRONOUS |
			    BLK_FEAT_IO_STAT | (dax ? BLK_FEAT_DAX : 0),
#endif
	};

	disk = blk_alloc_disk(&limits, NUMA_NO_NODE);
	if (IS_ERR(disk))
		return disk;
#else
	disk = blk_alloc_disk(NUMA_NO_NODE);
	if (!disk)
		return ERR_PTR(-ENOMEM);

	blk_queue_physical_block_size(disk->queue, PAGE_SIZE);
	blk_queue_dma_alignment(disk->queue, sizeof(long) - 1);
	blk_queue_max_hw_sectors(disk->queue, UINT_MAX);
	disk->queue->limits.discard_granularity = PAGE_SIZE;
	blk_queue_max_discard_sectors(disk->queue, UINT_MAX >> SECTOR_SHIFT);
	blk_queue_max_write_zeroes_sectors(disk->queue, UINT_MAX >> SECTOR_SHIFT);
#endif
#ifndef BLK_FEAT_DAX
	blk_queue_write_cache(disk->queue, true, true);
	blk_queue_flag_set(QUEUE_FLAG_NONROT, disk->queue);
	blk_queue_flag_set(QUEUE_FLAG_IO_STAT, disk->queue);
	if (dax)
		blk_queue_flag_set(QUEUE_FLAG_DAX, disk->queue);
#endif
	return disk;
}

/* Whether anything but a mapping holds an FS DAX page.  Before 6.15 an idle one counted 1. */
static inline bool triad_folio_pinned(struct folio *folio)
{
#if LINUX_VERSION_CODE >= KERNEL_VERSION(6, 15, 0)
	return folio_ref_count(folio) != folio_mapcount(folio);
#else
	return folio_ref_count(folio) > 1;
#endif
}

/*
 * Whether a file system has an FS DAX page in a file, or anything holds it.  Before 6.15
 * a page that files share has 1 in ->mapping and their number in ->index.  The 1 can remain
 * after that number has fallen to 0.
 */
static inline bool triad_folio_in_use(struct folio *folio)
{
#if LINUX_VERSION_CODE >= KERNEL_VERSION(6, 15, 0)
	return folio->mapping || folio_ref_count(folio);
#else
	return (unsigned long)folio->mapping > 1 || (folio->mapping && folio->index) ||
	       triad_folio_pinned(folio);
#endif
}

/* pfn_t went in 6.17. */
#ifdef HAVE_PFN_T
#include <linux/pfn_t.h>
#define triad_pfn_t		pfn_t
#define triad_phys_to_pfn(phys)	phys_to_pfn_t(phys, PFN_DEV | PFN_MAP)
#else
#define triad_pfn_t		unsigned long
#define triad_phys_to_pfn(phys)	PHYS_PFN(phys)
#endif

/* The error of ->direct_access() that makes write(2) try ->recovery_write() */
#ifdef HAVE_DAX_HWPOISON
#define TRIAD_DAX_BAD_PAGE	(-EHWPOISON)
#else
#define TRIAD_DAX_BAD_PAGE	(-EIO)
#endif

/* What copies the rest of a shared block that is written in part */
#if LINUX_VERSION_CODE >= KERNEL_VERSION(6, 2, 0)
#define TRIAD_DAX_COW_SYMBOL	"dax_iomap_copy_around"
#else
#define TRIAD_DAX_COW_SYMBOL	"dax_iomap_cow_copy"
#endif

/* In 6.12 registering came to return the uprobe, and unregistering was split. */
#if LINUX_VERSION_CODE >= KERNEL_VERSION(6, 12, 0)
#define TRIAD_UPROBE_FILTER_ARGS	struct uprobe_consumer *consumer, struct mm_struct *mm
#define triad_uprobe_register(inode, offset, consumer) uprobe_register(inode, offset, 0, consumer)
#define triad_uprobe_sync()		uprobe_unregister_sync()
#else
#define TRIAD_UPROBE_FILTER_ARGS \
	struct uprobe_consumer *consumer, enum uprobe_filter_ctx context, struct mm_struct *mm
#define triad_uprobe_register(inode, offset, consumer) \
	ERR_PTR(uprobe_register(inode, offset, consumer))
#define triad_uprobe_sync()		do {} while (0)
#endif

static inline void triad_uprobe_unregister(struct uprobe *uprobe, struct inode *inode,
					   loff_t offset, struct uprobe_consumer *consumer)
{
#if LINUX_VERSION_CODE >= KERNEL_VERSION(6, 12, 0)
	uprobe_unregister_nosync(uprobe, consumer);
#else
	uprobe_unregister(inode, offset, consumer);
#endif
}

/* A uprobe's handler got a third argument in 6.13. */
#ifdef UPROBE_HANDLER_IGNORE
#define TRIAD_UPROBE_HANDLER_ARGS \
	struct uprobe_consumer *consumer, struct pt_regs *regs, __u64 *data
#else
#define TRIAD_UPROBE_HANDLER_ARGS	struct uprobe_consumer *consumer, struct pt_regs *regs
#endif

/* The tracepoint sched_process_exit got a second argument in 6.16. */
#if LINUX_VERSION_CODE >= KERNEL_VERSION(6, 16, 0)
#define TRIAD_PROCESS_EXIT_ARGS	struct task_struct *task, bool group_dead
#else
#define TRIAD_PROCESS_EXIT_ARGS	struct task_struct *task
#endif

/* Since 6.7 a mapping on overlayfs holds a backing file, which no descriptor may have. */
static inline struct file *triad_get_file_for_fd(struct file *file)
{
#if LINUX_VERSION_CODE >= KERNEL_VERSION(6, 7, 0)
	if (file->f_mode & FMODE_BACKING)
		return dentry_open(file_user_path(file), O_RDONLY | O_LARGEFILE, current_cred());
#endif
	return get_file(file);
}

/* For long work on any CPU; renamed in 6.17 */
#ifdef HAVE_DFL_WQ
#define triad_unbound_wq	system_dfl_wq
#else
#define triad_unbound_wq	system_unbound_wq
#endif

#endif /* _TRIAD_COMPAT_H */
