/* SPDX-License-Identifier: GPL-2.0 */
/* DAX over ciphertext: a cache of plaintext, which plays the CPU's cache. */
#ifndef _TRIAD_DAX_H
#define _TRIAD_DAX_H

#include <linux/memremap.h>
#include <linux/mutex.h>
#include <linux/siphash.h>
#include <linux/spinlock.h>
#include <linux/workqueue.h>

#include "dax_hooks.h"
#include "layout.h"

#define TRIAD_DAX_STRIPES	64

/* Orders all that is done to the pages with the same low bits. */
struct triad_dax_stripe {
	struct mutex lock;	/* residence, fingerprints and the snapshot */
	u8 *snapshot;
} ____cacheline_aligned;

struct triad_dax_page {
	struct list_head node;	/* on the dirty list, if any line is marked */
	u64 marked;
};

/**
 * struct triad_dax - the cache, and the DAX device that hands it out
 * @ctl: the controller behind it
 * @device: the DAX device
 * @pgmap: the cache's memory: @text and then @prints
 * @pages: of the persistent region, each of which has a fixed place
 * @text: plaintext
 * @prints: for each line of a resident page, a keyed hash of what the
 *	controller has, which finds changed lines with no second pass of AES
 * @print_key: its key
 * @resident: a bit for each page whose plaintext is valid
 * @nr_resident: how many
 * @hooks: what marks lines
 * @compare_all: as in sysfs
 * @writeback_ms: as in sysfs
 * @writeback: the background write-back
 * @flush_lock: a flush must outlast any other that took its pages.  Taken
 *	outside the stripes, which are taken outside the controller's locks.
 * @dirty_lock: @dirty and @marks
 * @dirty: pages with marked lines, oldest first
 * @marks: an entry for each page
 * @stripe: see above
 */
struct triad_dax {
	struct triad_ctl *ctl;
	struct dax_device *device;
	struct dev_pagemap *pgmap;
	u64 pages;
	u8 *text;
	u64 *prints;
	siphash_key_t print_key;
	unsigned long *resident;
	atomic_long_t nr_resident;
	struct triad_hooks hooks;
	bool compare_all;
	unsigned int writeback_ms;
	struct delayed_work writeback;
	struct mutex flush_lock;	/* see above */
	raw_spinlock_t dirty_lock;
	struct list_head dirty;
	struct triad_dax_page *marks;
	struct triad_dax_stripe stripe[TRIAD_DAX_STRIPES];
};

/* dax.c */
struct triad_dax *triad_dax_create(struct triad_ctl *ctl, const struct triad_range *processor,
				   unsigned int probe_slots);
void triad_dax_destroy(struct triad_dax *dax);

/* dax_cache.c: what is resident */
int triad_dax_fill(struct triad_dax *dax, u64 page);
int triad_dax_write_back(struct triad_dax *dax, u64 page, u64 lines);
int triad_dax_read(struct triad_dax *dax, u64 pos, void *buf, size_t len);
int triad_dax_write(struct triad_dax *dax, u64 pos, const void *buf, size_t len);
int triad_dax_zero(struct triad_dax *dax, u64 pos, u64 len);
void triad_dax_wipe(struct triad_dax *dax);

/* dax_flush.c: what is dirty */
void triad_dax_flush_init(struct triad_dax *dax);
int triad_dax_flush(struct triad_dax *dax);
int triad_dax_flush_all(struct triad_dax *dax);
void triad_dax_evict_some(struct triad_dax *dax, u64 seed);
bool triad_dax_must_compare(struct triad_dax *dax);
void triad_dax_set_writeback(struct triad_dax *dax, unsigned int ms);
void triad_dax_first_open(struct triad_dax *dax);
void triad_dax_last_close(struct triad_dax *dax);

#endif /* _TRIAD_DAX_H */
