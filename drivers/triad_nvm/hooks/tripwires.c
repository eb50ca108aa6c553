// SPDX-License-Identifier: GPL-2.0
/*
 * Noticing when a store may have got past the hooks of hooks.c.
 *
 * A test can show that the hooks work now, but not that they were never off since
 * the last flush.  So further kprobes, the tripwires, sit on the two functions that
 * switch probes off, and fire just before they do.  Others sit on the copying of
 * shared blocks, as for XFS's reflink, which the kernel does with plain stores and
 * never flushes.  Once one has fired, each flush bio compares every resident page.
 */

#include <linux/kprobes.h>
#include <linux/ptrace.h>

#include "compat.h"
#include "hooks.h"

static struct triad_dax *cache;

static int trip(struct kprobe *probe, struct pt_regs *regs)
{
	WRITE_ONCE(cache->hooks_unreliable, true);
	return 0;
}

/* A sysctl's handler: (table, write, ...) */
static int __maybe_unused trip_on_write(struct kprobe *probe, struct pt_regs *regs)
{
	return (int)regs_get_kernel_argument(regs, 1) ? trip(probe, regs) : 0;
}

static struct kprobe tripwires[] = {
	{ .symbol_name = TRIAD_DAX_COW_SYMBOL, .pre_handler = trip },
	{ .symbol_name = "dax_file_unshare", .pre_handler = trip },
#ifdef CONFIG_DEBUG_FS
	{ .symbol_name = "write_enabled_file_bool", .pre_handler = trip },
#endif
#ifdef CONFIG_KPROBES_ON_FTRACE
	{ .symbol_name = "ftrace_enable_sysctl", .pre_handler = trip_on_write },
#endif
};

static struct kprobe *registered[ARRAY_SIZE(tripwires)];
static unsigned int nr_registered;

void triad_tripwires_register(struct triad_dax *dax)
{
	struct kprobe *wire;

	cache = dax;
	for (wire = tripwires; wire < tripwires + ARRAY_SIZE(tripwires); wire++) {
		if (!register_kprobe(wire))
			registered[nr_registered++] = wire;
		else
			pr_warn("cannot probe %s(); set dax/compare_all before switching probes off or using reflink\n",
				wire->symbol_name);
	}
}

void triad_tripwires_unregister(void)
{
	unregister_kprobes(registered, nr_registered);
}
