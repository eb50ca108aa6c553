/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Callbacks for the writes to the persistent region.  The DAX cache, the disk, the hooks
 * and the probes in programs all report here, and so need not know the recorder of
 * "triadctl crashtest", which implements them.  <triad_nvm/watch.h> defines fence domains.
 */
#ifndef _TRIAD_OBSERVER_H
#define _TRIAD_OBSERVER_H

#include <linux/types.h>
#include <triad_nvm/watch.h>

struct bio;
struct inode;
struct super_block;

/**
 * struct triad_fence - a point at which the writes of one fence domain become durable
 * @domain: a TRIAD_DOMAIN_*, or the id of the thread whose flushes it orders
 * @cause: what it is; with TRIAD_CAUSE_KERNEL the listener looks at the current task
 * @stack: the call stack of the instruction, or NULL
 * @later_page: a page that the thread has stored to since, if the fence is seen late
 * @later_lines: those lines of it
 * @all_later: it may have stored to any line since
 */
struct triad_fence {
	int domain;
	enum triad_cause cause;
	const struct triad_stack *stack;
	u64 later_page;
	u64 later_lines;
	bool all_later;
};

/**
 * struct triad_observer - a listener; calls may sleep, and may come just after it is unregistered
 * @covers: whether it wants to be told of the syncs of this file system
 * @is_output: whether this file is the program's standard output
 * @mapped: @page is resident, and a fault is about to map it
 * @storing: an instruction is about to store at @pos, and @stored will follow
 * @stored: that store is done, or a system call may have stored; no file system lock is held
 * @unlocked: the task has passed a fence, and holds no lock of a file system
 * @changed: this range of the media is being written
 * @flushed: @lines of @page, as they are now, are durable at the next fence of @domain
 * @zeroed: a file system has zeroed this range through DAX
 * @bio: this bio has been served, and not yet ended
 * @fence: a fence takes effect
 * @clflush: @lines of @page are flushed and fenced in one
 */
struct triad_observer {
	bool (*covers)(const struct super_block *sb);
	bool (*is_output)(const struct inode *inode);
	void (*mapped)(u64 page);
	void (*storing)(u64 pos, const struct triad_stack *stack);
	void (*stored)(void);
	void (*unlocked)(void);
	void (*changed)(u64 pos, u64 len);
	void (*flushed)(u64 page, u64 lines, int domain, const struct triad_stack *stack);
	void (*zeroed)(u64 pos, u64 len);
	void (*bio)(struct bio *bio);
	void (*fence)(const struct triad_fence *fence);
	void (*clflush)(u64 page, u64 lines, const struct triad_fence *fence);
};

/* Tell the observer of @dax, if it has one, of @event. */
#define triad_observe(dax, event, ...) do {					\
	const struct triad_observer *observer = READ_ONCE((dax)->observer);	\
										\
	if (observer)								\
		observer->event(__VA_ARGS__);					\
} while (0)

#endif /* _TRIAD_OBSERVER_H */
