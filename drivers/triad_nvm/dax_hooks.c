// SPDX-License-Identifier: GPL-2.0
/*
 * Learning of stores to the DAX cache.
 *
 * The kernel has no callback for them, but a store that must become durable
 * passes dax_flush() (mappings, and zeroing) or dax_copy_from_iter() (write(2)).
 * Both report after the store has landed, so no flush can clear a mark too
 * early.  They filter by address, as the device may sit under device-mapper.
 */

#include <linux/dax.h>
#include <linux/ptrace.h>

#include "compat.h"
#include "dax_hooks.h"

static bool is_ours(const struct triad_hooks *hooks, unsigned long addr)
{
	return addr - (unsigned long)hooks->base < hooks->size;
}

static void report(struct triad_hooks *hooks, unsigned long addr, size_t len)
{
	size_t offset = addr - (unsigned long)hooks->base;

	hooks->stored(hooks, offset, min(len, hooks->size - offset));
}

/* dax_flush(dax_dev, addr, size) */
static int on_flush(struct kprobe *probe, struct pt_regs *regs)
{
	struct triad_hooks *hooks = container_of(probe, struct triad_hooks, flush);
	unsigned long addr = regs_get_kernel_argument(regs, 1);
	size_t len = regs_get_kernel_argument(regs, 2);

	if (!is_ours(hooks, addr))
		return 0;
	if (len)
		report(hooks, addr, len);
	else
		atomic_inc(&hooks->canaries);
	return 0;
}

/* dax_copy_from_iter(dax_dev, pgoff, addr, bytes, iter); 1 skips the return. */
static int on_copy_entry(struct kretprobe_instance *call, struct pt_regs *regs)
{
	struct kretprobe *probe = get_kretprobe(call);
	unsigned long addr = regs_get_kernel_argument(regs, 2);

	memcpy(call->data, &addr, sizeof(addr));
	return !probe || !is_ours(container_of(probe, struct triad_hooks, copy), addr);
}

static int on_copy_return(struct kretprobe_instance *call, struct pt_regs *regs)
{
	struct kretprobe *probe = get_kretprobe(call);
	unsigned long addr;

	memcpy(&addr, call->data, sizeof(addr));
	if (probe)
		report(container_of(probe, struct triad_hooks, copy), addr,
		       regs_return_value(regs));
	return 0;
}

static int trip(struct kprobe *probe, struct pt_regs *regs)
{
	WRITE_ONCE(container_of(probe, struct triad_tripwire, probe)->hooks->blind, true);
	return 0;
}

/* A sysctl's handler: (table, write, ...) */
static int trip_on_write(struct kprobe *probe, struct pt_regs *regs)
{
	return (int)regs_get_kernel_argument(regs, 1) ? trip(probe, regs) : 0;
}

/*
 * The canary shows that probes work now, but not that they were never off since
 * the last flush, so the two switches are probed on their way in.  So is the
 * copying of shared blocks, as for XFS's reflink, which passes neither hook.
 */
static const struct {
	const char *symbol;
	bool exists;
	kprobe_pre_handler_t handler;
} tripwires[TRIAD_TRIPWIRES] = {
	{ "write_enabled_file_bool", IS_ENABLED(CONFIG_DEBUG_FS), trip },
	{ "ftrace_enable_sysctl", IS_ENABLED(CONFIG_KPROBES_ON_FTRACE), trip_on_write },
	{ TRIAD_DAX_COW_SYMBOL, true, trip },
	{ "dax_file_unshare", true, trip },
};

static void lay_tripwires(struct triad_hooks *hooks)
{
	unsigned int i;

	for (i = 0; i < TRIAD_TRIPWIRES; i++) {
		struct triad_tripwire *wire = &hooks->tripwire[i];

		if (!tripwires[i].exists)
			continue;
		wire->probe.symbol_name = tripwires[i].symbol;
		wire->probe.pre_handler = tripwires[i].handler;
		wire->hooks = hooks;
		if (!register_kprobe(&wire->probe))
			continue;

		wire->hooks = NULL;
		pr_warn("cannot probe %s(); set dax/compare_all before switching probes off or using reflink\n",
			tripwires[i].symbol);
	}
}

/* The caller has set @device, @base, @size and @stored. */
int triad_hooks_register(struct triad_hooks *hooks, unsigned int slots)
{
	int err;

	hooks->flush.symbol_name = "dax_flush";
	hooks->flush.pre_handler = on_flush;
	err = register_kprobe(&hooks->flush);
	if (err)
		return err;

	hooks->copy.kp.symbol_name = "dax_copy_from_iter";
	hooks->copy.entry_handler = on_copy_entry;
	hooks->copy.handler = on_copy_return;
	hooks->copy.data_size = sizeof(unsigned long);
	hooks->copy.maxactive = clamp(slots, 1U, 4096U);
	err = register_kretprobe(&hooks->copy);
	if (err) {
		unregister_kprobe(&hooks->flush);
		return err;
	}

	lay_tripwires(hooks);
	return 0;
}

void triad_hooks_unregister(struct triad_hooks *hooks)
{
	struct kprobe *probes[1 + TRIAD_TRIPWIRES] = { &hooks->flush };
	int i, count = 1;

	for (i = 0; i < TRIAD_TRIPWIRES; i++)
		if (hooks->tripwire[i].hooks)
			probes[count++] = &hooks->tripwire[i].probe;
	unregister_kprobes(probes, count);
	unregister_kretprobe(&hooks->copy);
}

static unsigned long misses(const struct triad_hooks *hooks)
{
	return READ_ONCE(hooks->flush.nmissed) + READ_ONCE(hooks->copy.nmissed) +
	       READ_ONCE(hooks->copy.kp.nmissed);
}

/*
 * Whether every store since triad_hooks_reset() was reported.  Once not, always
 * not: a miss is counted when a copy begins, and it may end at any later time.
 */
bool triad_hooks_saw_all(struct triad_hooks *hooks)
{
	int canaries = atomic_read(&hooks->canaries);

	if (READ_ONCE(hooks->blind))
		return false;

	dax_flush(hooks->device, hooks->base, 0);
	if (atomic_read(&hooks->canaries) != canaries && misses(hooks) == READ_ONCE(hooks->missed))
		return true;

	WRITE_ONCE(hooks->blind, true);
	return false;
}

/* Trust the probes anew, if they are on.  No store may be under way. */
void triad_hooks_reset(struct triad_hooks *hooks)
{
	WRITE_ONCE(hooks->missed, misses(hooks));
	WRITE_ONCE(hooks->blind, false);
	triad_hooks_saw_all(hooks);
}
