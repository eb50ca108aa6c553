/* SPDX-License-Identifier: GPL-2.0 */
/*
 * DAX over ciphertext.  A DAX mapping lets the CPU store straight to memory, so it cannot
 * point at the encrypted media.  It points at this cache of plaintext instead, which plays
 * the CPU's cache: what has not been written back is lost in a crash.
 *
 * A "lines" argument is a mask with a bit for each 64-byte line of a page.  The "hooks" are
 * the kprobes of hooks/hooks.c, which bring the kernel's DAX stores and flushes here.
 */
#ifndef _TRIAD_DAX_H
#define _TRIAD_DAX_H

#include <linux/memremap.h>
#include <linux/mm.h>
#include <linux/mutex.h>
#include <linux/siphash.h>
#include <linux/workqueue.h>

#include "layout.h"
#include "observer.h"

#define TRIAD_DAX_STRIPES	64

/* A lock for the pages whose numbers have the same low bits, with room to work under it */
struct triad_dax_stripe {
	struct mutex lock;	/* their bits and line hashes, and what follows */
	u8 *snapshot;		/* a copy of the page that is being written back */
	__le64 hashes[TRIAD_PAGE_LINES];	/* of what is being compared */
} ____cacheline_aligned;

/**
 * struct triad_dax - the cache, and the DAX device that hands it out
 * @ctl: the controller behind it
 * @device: the DAX device
 * @pgmap: the cache's memory: @text and then @line_hashes
 * @pages: of the persistent region, each of which has a fixed place
 * @text: plaintext
 * @line_hashes: for each line of a resident page, a keyed hash of what the
 *	controller has, which finds changed lines with no second pass of AES
 * @hash_key: its key
 * @resident: a bit for each page whose plaintext is valid
 * @has_pages: at least one page is resident
 * @verified: a bit for each resident page that has not been dropped; see cache.c
 * @nr_resident: how many bits are set in @verified (not in @resident)
 * @needs_recheck: a bit for each page that the kernel has flushed, and that may differ
 *	from the media all the same
 * @nr_needs_recheck: how many
 * @hooks_work: tests whether the kernel's stores and flushes all get here
 * @hooks_unreliable: a store or flush may have got past the hooks since the device was opened
 * @on_fault: if set, is called with each page that the current task faults on
 * @observer: if set, is told of all writes
 * @compare_all: set in sysfs to compare every resident page, as if @hooks_unreliable
 * @writeback_ms: the period of @writeback, or 0 for off
 * @writeback: the timer that calls triad_dax_flush()
 * @close_lock: for @closing and @page_in_use; taken outside the stripes' locks
 * @closing: the device is closed, the cache is yet to be emptied, and the module is held
 * @page_in_use: the page that closing last had to wait for
 * @close_work: polls until no page is in use, and then empties the cache
 * @stripe: taken outside the controller's locks
 */
struct triad_dax {
	struct triad_ctl *ctl;
	struct dax_device *device;
	struct dev_pagemap *pgmap;
	u64 pages;
	u8 *text;
	__le64 *line_hashes;
	siphash_key_t hash_key;
	unsigned long *resident;
	bool has_pages;
	unsigned long *verified;
	atomic_long_t nr_resident;
	unsigned long *needs_recheck;
	atomic_long_t nr_needs_recheck;
	bool (*hooks_work)(void);
	bool hooks_unreliable;
	void (*on_fault)(u64 page);
	const struct triad_observer *observer;
	bool compare_all;
	unsigned int writeback_ms;
	struct delayed_work writeback;
	struct mutex close_lock;	/* see above */
	bool closing;
	unsigned long page_in_use;
	struct delayed_work close_work;
	struct triad_dax_stripe stripe[TRIAD_DAX_STRIPES];
};

static inline struct folio *triad_dax_folio(struct triad_dax *dax, u64 page)
{
	return virt_to_folio(dax->text + PFN_PHYS(page));
}

/* device.c */
struct triad_dax *triad_dax_create(struct triad_ctl *ctl, const struct triad_range *processor);
void triad_dax_destroy(struct triad_dax *dax);

/* cache.c: what is resident */
int triad_dax_fill(struct triad_dax *dax, u64 page);
u64 triad_dax_drop(struct triad_dax *dax, unsigned long page, unsigned long end);
int triad_dax_write_back(struct triad_dax *dax, u64 page, u64 lines);
int triad_dax_flush_page(struct triad_dax *dax, u64 page, u64 lines);
u64 triad_dax_dirty_lines(struct triad_dax *dax, u64 page);
int triad_dax_read(struct triad_dax *dax, u64 pos, void *buf, size_t len);
int triad_dax_write(struct triad_dax *dax, u64 pos, const void *buf, size_t len);
int triad_dax_zero(struct triad_dax *dax, u64 pos, u64 len);
void triad_dax_wipe(struct triad_dax *dax);

/* flush.c: when it is written back */
size_t triad_dax_copy(struct triad_dax *dax, u64 pos, size_t bytes, struct iov_iter *iter);
void triad_dax_flush_range(struct triad_dax *dax, u64 pos, size_t len);
int triad_dax_recheck(struct triad_dax *dax, struct address_space *file);
int triad_dax_flush(struct triad_dax *dax);
int triad_dax_flush_all(struct triad_dax *dax);
void triad_dax_evict_some(struct triad_dax *dax, u64 seed);
bool triad_dax_hooks_unreliable(struct triad_dax *dax);
bool triad_dax_must_compare(struct triad_dax *dax);
void triad_dax_writeback_work(struct work_struct *work);
void triad_dax_set_writeback(struct triad_dax *dax, unsigned int ms);

/* close.c: when it is emptied */
void triad_dax_first_open(struct triad_dax *dax);
void triad_dax_last_close(struct triad_dax *dax);
bool triad_dax_finish_close(struct triad_dax *dax);
void triad_dax_close_work(struct work_struct *work);

/* mappings.c: who maps it */
void triad_visit_processes(void (*visit)(struct task_struct *task, struct mm_struct *mm));
void triad_unmap_dax_files(void);

#endif /* _TRIAD_DAX_H */
