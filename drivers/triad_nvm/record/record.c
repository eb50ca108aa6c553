// SPDX-License-Identifier: GPL-2.0
/*
 * The recorder, which observes one run of a program for "triadctl crashtest".
 *
 * It logs what real hardware would have been promised, and not what the emulator does
 * about it: here a bio is durable at once, but in the log it waits for a flush.  From
 * the log, triadctl works out the states that a power cut could have left.
 *
 * A plain store to a mapping is noticed only at the next fence (mapped.c):
 *
 *	the program		the log
 *	a = 1; b = 2;
 *	clwb(a);		WRITE a = 1, in the thread's fence domain
 *	sfence();		STORE b = 2; FENCE of that domain
 *
 * Before the FENCE either line may be on the media; after it, a is for certain.
 * <triad_nvm/watch.h> defines the events and the fence domains.
 */

#include <linux/bio.h>
#include <linux/file.h>
#include <linux/pagemap.h>
#include <linux/ptrace.h>
#include <linux/sched/task_stack.h>
#include <asm/syscall.h>

#include "record.h"

static struct triad_dax *cache;
static atomic_t is_open;

/* While it records: the program's standard output, and the device of its file system */
static struct file *output;
static const struct inode *output_inode;
static dev_t mount;

static bool covers(const struct super_block *sb)
{
	return sb->s_dev == READ_ONCE(mount);
}

static bool is_output(const struct inode *inode)
{
	return inode == READ_ONCE(output_inode);
}

/* Why the current task is in the kernel.  Sets @call if it is for a system call. */
static enum triad_cause current_cause(s64 *call)
{
	if (!current->mm || current->flags & (PF_KTHREAD | PF_IO_WORKER | PF_EXITING))
		return TRIAD_CAUSE_KERNEL;
	*call = syscall_get_nr(current, current_pt_regs());
	return *call < 0 ? TRIAD_CAUSE_FAULT : TRIAD_CAUSE_CALL;
}

static void log_fence(const struct triad_fence *fence)
{
	enum triad_cause cause = fence->cause;
	s64 call = -1;

	if (cause == TRIAD_CAUSE_KERNEL)
		cause = current_cause(&call);
	triad_log_stack(fence->stack);
	triad_mapped_log_stores(cache, fence);
	triad_log_event(TRIAD_EV_FENCE, cause, fence->domain, i_size_read(output_inode), &call,
			cause == TRIAD_CAUSE_CALL ? sizeof(call) : 0);
}

static void record_fence(const struct triad_fence *fence)
{
	if (!triad_log_begin())
		return;
	log_fence(fence);
	triad_log_end();
}

/*
 * Under MAP_SYNC a write fault may sync its page, as ext4 always does for one that the file
 * ends in.  If the fault is the recorder's doing, that must not make the page's stores durable.
 */
static bool is_extra_flush(u64 page, int domain)
{
	s64 call;

	return domain == TRIAD_DOMAIN_DAX && current_cause(&call) == TRIAD_CAUSE_FAULT &&
	       triad_mapped_was_unmapped(page);
}

static void record_lines(u64 page, u64 lines, int domain, const struct triad_stack *stack)
{
	if (!triad_log_begin())
		return;
	if (!is_extra_flush(page, domain)) {
		triad_log_stack(stack);
		triad_mapped_log_lines(cache, TRIAD_EV_WRITE, page, lines, domain);
	}
	triad_log_end();
}

static void record_clflush(u64 page, u64 lines, const struct triad_fence *fence)
{
	if (!triad_log_begin())
		return;
	triad_log_stack(fence->stack);
	triad_mapped_log_lines(cache, TRIAD_EV_WRITE, page, lines, TRIAD_DOMAIN_AT_ONCE);
	log_fence(fence);
	triad_log_end();
}

static void record_mapped(u64 page)
{
	if (!triad_log_begin())
		return;
	triad_mapped_add(cache, page);
	triad_log_end();
}

static void record_storing(u64 pos, const struct triad_stack *stack)
{
	if (!triad_log_begin())
		return;
	triad_log_stack(stack);
	triad_log_event(TRIAD_EV_STORING, TRIAD_SOURCE_DAX, 0, round_down(pos, TRIAD_LINE_SIZE),
			NULL, 0);
	triad_log_end();
}

/* Unmapping the pages logs their changes.  Those that must stay mapped are compared after. */
static void record_stored(void)
{
	triad_mapped_unmap(cache, true);
	if (!triad_log_begin())
		return;
	triad_mapped_log_stores(cache, &(struct triad_fence) {});
	triad_log_end();
}

static void unmap_idle_pages(void)
{
	triad_mapped_unmap(cache, false);
}

static void log_write(u16 source, int domain, u64 pos, const void *bytes, u64 len)
{
	triad_log_stack(NULL);
	triad_log_event(bytes ? TRIAD_EV_WRITE : TRIAD_EV_ZERO, source, domain, pos, bytes, len);
	triad_mapped_overwrite(pos, bytes, len);
}

static void record_zero(u64 pos, u64 len)
{
	if (!triad_log_begin())
		return;
	log_write(TRIAD_SOURCE_DAX, TRIAD_DOMAIN_DAX, pos, NULL, len);
	triad_log_end();
}

/* File systems do not all mark their metadata, so go by whose memory it is. */
static enum triad_source source_of(struct page *page)
{
	struct folio *folio = page_folio(page);
	struct address_space *mapping;
	bool data;

	rcu_read_lock();
	mapping = folio_mapping(folio);
	data = mapping ? !mapping->host || S_ISREG(mapping->host->i_mode) :
			 !folio_test_slab(folio) && folio_test_anon(folio);
	rcu_read_unlock();
	return data ? TRIAD_SOURCE_DATA : TRIAD_SOURCE_METADATA;
}

/* A page of the device at a time, whatever the segments are */
static void log_bio_data(struct bio *bio, int domain)
{
	struct bvec_iter iter = bio->bi_iter, part;
	struct bio_vec bvec;

	while (iter.bi_size) {
		u64 pos = iter.bi_sector << SECTOR_SHIFT;
		unsigned int len = min_t(u64, iter.bi_size, PAGE_SIZE - offset_in_page(pos));
		u8 *to = triad_log_scratch();

		part = iter;
		part.bi_size = len;
		__bio_for_each_segment(bvec, bio, part, part) {
			memcpy_from_bvec(to, &bvec);
			to += bvec.bv_len;
		}
		log_write(source_of(bio_iter_page(bio, iter)), domain, pos, to - len, len);
		bio_advance_iter(bio, &iter, len);
	}
}

static void record_bio(struct bio *bio)
{
	int domain = bio->bi_opf & REQ_FUA ? TRIAD_DOMAIN_AT_ONCE : TRIAD_DOMAIN_BIOS;

	if (!op_is_write(bio_op(bio)) || !triad_log_begin())
		return;
	if (bio->bi_opf & REQ_PREFLUSH)
		log_fence(&(struct triad_fence) { TRIAD_DOMAIN_BIOS });
	if (bio_op(bio) == REQ_OP_WRITE)
		log_bio_data(bio, domain);
	else if (bio->bi_iter.bi_size)
		log_write(TRIAD_SOURCE_METADATA, domain, bio->bi_iter.bi_sector << SECTOR_SHIFT,
			  NULL, bio->bi_iter.bi_size);
	if (domain == TRIAD_DOMAIN_AT_ONCE)
		log_fence(&(struct triad_fence) { domain });
	triad_log_end();
}

static const struct triad_observer observer = {
	.covers		= covers,
	.is_output	= is_output,
	.mapped		= record_mapped,
	.storing	= record_storing,
	.stored		= record_stored,
	.unlocked	= unmap_idle_pages,
	.changed	= triad_changes_add,
	.flushed	= record_lines,
	.zeroed		= record_zero,
	.bio		= record_bio,
	.fence		= record_fence,
	.clflush	= record_clflush,
};

/* This discards what is left of an earlier log. */
int triad_record_start(const struct triad_record_config *config)
{
	struct file *file;

	if (output)
		return -EBUSY;
	file = fget(config->output_fd);
	if (!file)
		return -EBADF;
	/* Only a regular file has a size.  And holding our own file would prevent its release. */
	if (!S_ISREG(file_inode(file)->i_mode)) {
		fput(file);
		return -EINVAL;
	}

	output = file;
	WRITE_ONCE(output_inode, file_inode(file));
	WRITE_ONCE(mount, new_decode_dev(config->device));
	triad_log_free();
	triad_log_start(config->limit);
	return 0;
}

/* Log the stores so far and how much has been printed, as triadctl wants after a system call. */
void triad_record_mark(void)
{
	record_fence(&(struct triad_fence) { TRIAD_DOMAIN_NONE });
	unmap_idle_pages();
}

/* The last event is a fence of domain 0, for the program's end; it logs the remaining stores. */
int triad_record_stop(void)
{
	int err;

	record_fence(&(struct triad_fence) { 0 });
	err = triad_log_stop();
	triad_mapped_free();
	triad_page_cache_forget();

	WRITE_ONCE(mount, 0);
	WRITE_ONCE(output_inode, NULL);
	if (output)
		fput(output);
	output = NULL;
	return err;
}

int triad_recorder_open(struct triad_dax *dax)
{
	if (atomic_xchg(&is_open, 1))
		return -EBUSY;
	cache = dax;
	WRITE_ONCE(dax->observer, &observer);
	return 0;
}

void triad_recorder_close(void)
{
	WRITE_ONCE(cache->observer, NULL);
	triad_changes_stop();
	triad_record_stop();
	triad_log_free();
	atomic_set_release(&is_open, 0);
}
