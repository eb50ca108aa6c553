/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The state that the controller's files share; controller.h defines the terms.  Its
 * locks, outermost first:
 *
 *   ctl->control    changes of scheme, options, keys and power
 *   ctx->lock       a CPU context's buffers and log slot.  Every operation holds one,
 *                   so a change of key, scheme or option takes them all.
 *   page lock       a page's lines, and the value of its counter block
 *   ctl->meta_lock  caches, trees, damage lists and the chip's state
 *
 * Lines are encrypted, MACed and copied outside meta_lock.
 */
#ifndef _TRIAD_CORE_H
#define _TRIAD_CORE_H

#include <linux/atomic.h>
#include <linux/cache.h>
#include <linux/mutex.h>
#include <linux/percpu.h>
#include <linux/siphash.h>

#include "controller.h"
#include "crypto.h"

#define TRIAD_PAGE_LOCKS	256
#define TRIAD_FAILURES_KEPT	16

struct triad_root;
struct triad_scheme;

/**
 * struct triad_region - one region, with its keys and its tree
 * @ctl: the controller
 * @id: which region
 * @media: its memory; only the gate touches it
 * @geo: its layout
 * @stats: its counts
 * @schedule: cipher key of each key slot; the CPU contexts have it for the host's AES
 * @line_key: MAC key for the lines of each key slot
 * @tree_key: MAC key for counter blocks and nodes
 * @key_slot: the slot that writes use
 * @trusted_level: the lowest level that is in @top and not on the media
 * @superblock: what both copies should be
 * @damage: ranges known to be unverifiable
 * @damage_dropped: @damage has had no room since the last scrub began
 * @failed_repairs: the MACs of some blocks of each level whose repair has failed
 * @next_major: the next serial number to hand out
 * @roots: the root table, after a place for the tree's root; see persist/roots.h
 * @nr_roots: how many nodes it holds; always 0 in the non-persistent region
 * @roots_end: no place from this one on is in use
 * @top: the root, and with the option pin_top the two levels below it
 */
struct triad_region {
	struct triad_ctl *ctl;
	enum triad_region_id id;
	u8 *media;
	struct triad_geometry geo;
	struct triad_stats __percpu *stats;
	struct triad_aes_schedule schedule[TRIAD_KEY_SLOTS];
	siphash_key_t line_key[TRIAD_KEY_SLOTS];
	siphash_key_t tree_key;
	unsigned int key_slot;
	unsigned int trusted_level;
	struct triad_superblock superblock;
	struct triad_chip_damage damage;
	bool damage_dropped;
	u64 failed_repairs[TRIAD_MAX_LEVELS][TRIAD_FAILURES_KEPT];
	u64 next_major;
	struct triad_root *roots;
	unsigned int nr_roots;
	unsigned int roots_end;
	union triad_block top[TRIAD_TOP_BLOCKS] ____cacheline_aligned;
};

/* The scratch space of one operation.  There is one for each CPU, up to TRIAD_LOG_SLOTS. */
struct triad_cpu_ctx {
	struct mutex lock;	/* all of the context */
	struct triad_aes *aes[TRIAD_REGIONS][TRIAD_KEY_SLOTS];
	struct triad_log_slot *slot;
	u8 *pad;
	u8 *text;		/* ciphertext, each line at its place in the page */
	u8 *plain;		/* a page being re-encrypted */
	__le64 macs[TRIAD_PAGE_LINES] ____cacheline_aligned;
	__le64 tags[TRIAD_PAGE_LINES];	/* the MACs that @text should have */
	struct triad_log_record record;	/* holds the path being worked on */
} ____cacheline_aligned;

/* An operation on one page, holding its CPU context and its page lock */
struct triad_op {
	struct triad_region *region;
	struct triad_cpu_ctx *ctx;
	u64 page;
};

/* Set-associative and write-back.  What it holds is verified, and current. */
struct triad_cache {
	unsigned int ways;
	unsigned int set_mask;
	unsigned int slots;
	struct triad_cache_tag *tags;
	union triad_block *blocks;
};

struct triad_gate {
	bool open;		/* the power is on */
	bool armed;		/* by triad_crash_after() */
	bool nontemporal;	/* see struct triad_config */
	u64 tear_seed;
	atomic64_t countdown;
};

/**
 * struct triad_rekey - a rekey under way; all zeros at power-on
 * @checked: pages that were verified before moving any
 * @moved: pages that are under the new key
 * @key_is_new: that key was drawn since power-on, so no copy of the device has it
 * @requested: a user has said to go on, whatever is damaged
 * @again: another rekey follows this one
 * @paused: it has stopped for damage
 * @error: it has stopped with this errno
 */
struct triad_rekey {
	u64 checked;
	u64 moved;
	bool key_is_new;
	bool requested;
	bool again;
	bool paused;
	int error;
};

struct triad_ctl {
	struct triad_gate gate;
	bool recovered;
	bool has_run;		/* so the capacities may not change */
	bool media_unconfirmed;	/* see datapath/confirm.c */
	unsigned int version;	/* of the format, by which the regions are laid out */
	struct triad_tunables tunables;
	struct triad_chip *chip;
	const struct triad_scheme *scheme;
	unsigned int scheme_level;
	void *scheme_state;
	char scheme_name[TRIAD_SCHEME_NAME_SIZE];	/* as users know it */
	char next_scheme[TRIAD_SCHEME_NAME_SIZE];	/* in use, but not in the chip yet */
	struct triad_cpu_ctx *cpu_ctxs;
	unsigned int nr_cpu_ctxs;
	struct triad_cache counter_cache;
	struct triad_cache tree_cache;
	void (*notify)(void *owner, enum triad_event event);
	void *owner;

	struct mutex control;	/* see above */
	struct triad_chip_header header;	/* with the master key filled in */
	struct triad_chip_state state;
	struct triad_recovery recovery;
	struct triad_rekey rekey;

	struct mutex meta_lock ____cacheline_aligned;
	/* For LRU.  In its own cache line, since waiters spin on that of the lock. */
	u32 cache_clock ____cacheline_aligned;
	/* Under meta_lock: the lines whose minors are being searched for */
	struct {
		u8 text[TRIAD_PAGE_SIZE];
		__le64 macs[TRIAD_PAGE_LINES], tags[TRIAD_PAGE_LINES];
	} search ____cacheline_aligned;

	struct triad_region region[TRIAD_REGIONS] ____cacheline_aligned;
	struct {
		struct mutex lock;	/* pages with the same low bits */
	} ____cacheline_aligned page_lock[TRIAD_PAGE_LOCKS];
};

static inline bool triad_powered(const struct triad_ctl *ctl)
{
	return READ_ONCE(ctl->gate.open);
}

static inline bool triad_is_persistent(const struct triad_region *region)
{
	return region->id == TRIAD_PERSISTENT;
}

static inline bool triad_has_flag(const struct triad_ctl *ctl, u32 flag)
{
	return le32_to_cpu(READ_ONCE(ctl->state.flags)) & flag;
}

static inline unsigned int triad_cache_slots(const struct triad_ctl *ctl)
{
	return ctl->counter_cache.slots + ctl->tree_cache.slots;
}

static inline void triad_count(const struct triad_region *region, enum triad_stat stat, u64 n)
{
	this_cpu_add(region->stats->count[stat], n);
}

static inline void triad_notify(struct triad_ctl *ctl, enum triad_event event)
{
	if (ctl->notify)
		ctl->notify(ctl->owner, event);
}

int triad_op_begin(struct triad_op *op, struct triad_region *region, u64 page);
int triad_op_end(struct triad_op *op, int err);
void triad_lock_cpu_ctxs(struct triad_ctl *ctl);
void triad_unlock_cpu_ctxs(struct triad_ctl *ctl);
int triad_quiesce(struct triad_ctl *ctl);
int triad_resume(struct triad_ctl *ctl, int err);

#endif /* _TRIAD_CORE_H */
