/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _TRIAD_DAX_HOOKS_H
#define _TRIAD_DAX_HOOKS_H

#include <linux/kprobes.h>

struct dax_device;

#define TRIAD_TRIPWIRES	4

/* A probe on a function after which stores may go unseen */
struct triad_tripwire {
	struct kprobe probe;
	struct triad_hooks *hooks;	/* NULL if it is not registered */
};

/**
 * struct triad_hooks - probes on the kernel's stores to a DAX range
 * @device: the DAX device, for the canary
 * @base: the range's address
 * @size: its length
 * @stored: called in atomic context after bytes of the range were stored
 * @flush: on dax_flush()
 * @copy: on dax_copy_from_iter()
 * @tripwire: these set @blind
 * @canaries: zero-length flushes seen
 * @missed: the probes' count of misses when they were last trusted anew
 * @blind: a store may have gone unseen since then
 */
struct triad_hooks {
	struct dax_device *device;
	void *base;
	size_t size;
	void (*stored)(struct triad_hooks *hooks, size_t offset, size_t len);
	struct kprobe flush;
	struct kretprobe copy;
	struct triad_tripwire tripwire[TRIAD_TRIPWIRES];
	atomic_t canaries;
	unsigned long missed;
	bool blind;
};

int triad_hooks_register(struct triad_hooks *hooks, unsigned int slots);
void triad_hooks_unregister(struct triad_hooks *hooks);
bool triad_hooks_saw_all(struct triad_hooks *hooks);
void triad_hooks_reset(struct triad_hooks *hooks);

#endif /* _TRIAD_DAX_HOOKS_H */
