// SPDX-License-Identifier: GPL-2.0
/*
 * Bringing the kernel's DAX stores and flushes to the cache of dax/.
 *
 * File systems take data for durable once dax_flush() or dax_copy_from_iter()
 * has returned, and often send no flush bio after it.  Neither calls the driver.
 * So each has a hook: a kprobe that sends the call to a detour here, which has the
 * same signature and runs in its place, in the caller's context.  Only fs/dax.c
 * calls them on a block device's memory, always where it may sleep.
 *
 * Calls are told apart by address, as the device may sit under device-mapper.
 * For "launcher" and "watched" see watch/watch.h, and for "observer" dax/observer.h.
 */

#include <linux/kprobes.h>
#include <linux/magic.h>
#include <linux/module.h>
#include <linux/pagemap.h>
#include <linux/ptrace.h>
#include <linux/rcupdate.h>
#include <linux/writeback.h>

#include "compat.h"
#include "hooks.h"
#include "watch/watch.h"

/* A detour has no argument to spare, and there is one device. */
static struct triad_dax *hooked;
static atomic_t test_flushes;

/* A task whose detour is calling the function that it stands in for */
struct bypass {
	struct list_head node;
	struct task_struct *task;
};

static LIST_HEAD(bypasses);
static DEFINE_RAW_SPINLOCK(bypass_lock);

static void bypass_begin(struct bypass *bypass)
{
	bypass->task = current;
	raw_spin_lock(&bypass_lock);
	list_add(&bypass->node, &bypasses);
	raw_spin_unlock(&bypass_lock);
}

static void bypass_end(struct bypass *bypass)
{
	raw_spin_lock(&bypass_lock);
	list_del(&bypass->node);
	raw_spin_unlock(&bypass_lock);
}

static bool is_bypassing(void)
{
	struct bypass *bypass;
	bool found = false;

	raw_spin_lock(&bypass_lock);
	list_for_each_entry(bypass, &bypasses, node)
		found |= bypass->task == current;
	raw_spin_unlock(&bypass_lock);
	return found;
}

static u64 position(const void *addr)
{
	return (unsigned long)addr - (unsigned long)hooked->text;
}

static bool is_ours(const void *addr)
{
	return position(addr) < PFN_PHYS(hooked->pages);
}

static void *argument(struct pt_regs *regs, unsigned int n)
{
	return (void *)regs_get_kernel_argument(regs, n);
}

/* dax_flush(): fsync and msync of a mapping, and zeroing part of a page */

static bool wants_flush(struct pt_regs *regs)
{
	if (!is_ours(argument(regs, 1)))
		return false;
	if (argument(regs, 2))
		return true;
	atomic_inc(&test_flushes);
	return false;
}

static void flush_detour(struct dax_device *device, void *addr, size_t size)
{
	triad_dax_flush_range(hooked, position(addr), size);
	module_put(THIS_MODULE);
}

/* dax_copy_from_iter(): write(2), sendfile(2) and splice(2) */

static bool wants_copy(struct pt_regs *regs)
{
	return is_ours(argument(regs, 2));
}

static size_t copy_detour(struct dax_device *device, pgoff_t page, void *addr, size_t bytes,
			  struct iov_iter *iter)
{
	size_t copied = triad_dax_copy(hooked, position(addr), bytes, iter);

	module_put(THIS_MODULE);
	return copied;
}

/*
 * A page that was pinned at its flush may have changed since, yet the file system takes
 * it for clean, so syncing it may reach the driver in no way at all.  While there is
 * such a page, every sync rechecks it first.  For an observer, the end of a sync is
 * the fence that follows its flushes.
 */

static bool wants_sync(struct pt_regs *regs)
{
	return (atomic_long_read(&hooked->nr_needs_recheck) || READ_ONCE(hooked->observer)) &&
	       !is_bypassing();
}

static bool is_observed(const struct super_block *sb)
{
	const struct triad_observer *observer = READ_ONCE(hooked->observer);

	return observer && observer->covers(sb);
}

/*
 * A direct write syncs with its file locked, and on XFS the launcher needs that lock to find
 * a file's blocks.  It then looks for dirty pages only once the write has returned.
 */
static bool may_block_launcher(struct file *file)
{
	return file && file->f_flags & O_DIRECT && inode_is_locked(file_inode(file)) &&
	       file_inode(file)->i_sb->s_magic == XFS_SUPER_MAGIC;
}

static void before_sync(struct super_block *sb, struct file *file)
{
	triad_dax_recheck(hooked, file ? file->f_mapping : NULL);
	if (is_observed(sb) && !may_block_launcher(file))
		triad_watch_sync();
}

static void after_sync(struct super_block *sb)
{
	if (is_observed(sb))
		triad_observe(hooked, fence, &(struct triad_fence) { TRIAD_DOMAIN_DAX });
}

static int sync_file_detour(struct file *file, loff_t start, loff_t end)
{
	struct bypass bypass;
	int err;

	before_sync(file_inode(file)->i_sb, file);
	bypass_begin(&bypass);
	err = file_write_and_wait_range(file, start, end);
	bypass_end(&bypass);
	after_sync(file_inode(file)->i_sb);
	module_put(THIS_MODULE);
	return err;
}

static void sync_fs_detour(struct super_block *sb)
{
	struct bypass bypass;

	before_sync(sb, NULL);
	bypass_begin(&bypass);
	sync_inodes_sb(sb);
	bypass_end(&bypass);
	after_sync(sb);
	module_put(THIS_MODULE);
}

/*
 * dax_synchronous() grants MAP_SYNC, which on our memory only a watched task may have.
 * A device-mapper device can have the flag by accident (see alloc_device() in
 * dax/device.c), so test whether a device's first page lies in our cache.
 */

static bool wants_synchronous(struct pt_regs *regs)
{
	return !is_bypassing();
}

static bool leads_here(struct dax_device *device)
{
	int id = dax_read_lock();
	void *addr = NULL;

	dax_direct_access(device, 0, 1, DAX_ACCESS, &addr, NULL);
	dax_read_unlock(id);
	return is_ours(addr);
}

static bool synchronous_detour(struct dax_device *device)
{
	struct bypass bypass;
	bool synchronous;

	bypass_begin(&bypass);
	synchronous = leads_here(device) ? triad_watch_grants_sync() : dax_synchronous(device);
	bypass_end(&bypass);
	module_put(THIS_MODULE);
	return synchronous;
}

/* @wants is called in atomic context, and @detour ends with module_put(). */
static struct hook {
	const char *symbol;
	bool (*wants)(struct pt_regs *regs);
	void *detour;
	struct kprobe probe;
} hooks[] = {
	{ "dax_flush", wants_flush, flush_detour },
	{ "dax_copy_from_iter", wants_copy, copy_detour },
	{ "file_write_and_wait_range", wants_sync, sync_file_detour },
	{ "sync_inodes_sb", wants_sync, sync_fs_detour },
	{ "dax_synchronous", wants_synchronous, synchronous_detour },
};

/* The diverted task need not have our disk open, so take a module reference for the detour. */
static int divert(struct kprobe *probe, struct pt_regs *regs)
{
	struct hook *hook = container_of(probe, struct hook, probe);

	if (!hook->wants(regs) || !try_module_get(THIS_MODULE))
		return 0;
	instruction_pointer_set(regs, (unsigned long)hook->detour);
	return 1;
}

/* A probe without this may be optimised, and then cannot change where the call goes. */
static void keep_unoptimised(struct kprobe *probe, struct pt_regs *regs, unsigned long flags)
{
}

static void unhook(unsigned int count)
{
	struct kprobe *probes[ARRAY_SIZE(hooks)];
	unsigned int i;

	for (i = 0; i < count; i++)
		probes[i] = &hooks[i].probe;
	unregister_kprobes(probes, count);
	/* A task may have been preempted between module_put() and its return. */
	synchronize_rcu_tasks();
}

/*
 * Whether the hooks work now, and have missed no call since this was last asked.  The
 * test is a flush of no length, which wants_flush() counts.
 */
static bool hooks_work(void)
{
	int flushes_before = atomic_read(&test_flushes);
	static unsigned long missed_before;
	unsigned long missed = 0;
	unsigned int i;

	dax_flush(hooked->device, hooked->text, 0);
	for (i = 0; i < ARRAY_SIZE(hooks); i++)
		missed += READ_ONCE(hooks[i].probe.nmissed);
	if (missed == READ_ONCE(missed_before))
		return atomic_read(&test_flushes) != flushes_before;

	/* Set here, so that a caller on another CPU sees either the miss or the flag. */
	WRITE_ONCE(hooked->hooks_unreliable, true);
	WRITE_ONCE(missed_before, missed);
	return false;
}

/*
 * Link-time optimisation can inline the probed functions into fs/dax.c and keep their
 * symbols.  The probes then register and pass hooks_work(), yet see no store.  ThinLTO
 * inlines only the smallest functions across files, unless a profile says they are hot.
 */
static bool calls_may_be_inlined(void)
{
	return IS_ENABLED(CONFIG_LTO) &&
	       (!IS_ENABLED(CONFIG_LTO_CLANG_THIN) || IS_ENABLED(CONFIG_AUTOFDO_CLANG));
}

/* If this fails it has logged why, and the device has to be block-only. */
int triad_hooks_register(struct triad_dax *dax)
{
	unsigned int i;
	int err;

	if (calls_may_be_inlined()) {
		pr_warn("block-only: link-time optimisation inlines dax_flush(), so DAX stores could not be made durable; use a kernel with CONFIG_LTO_NONE\n");
		return -EOPNOTSUPP;
	}

	hooked = dax;
	dax->hooks_work = hooks_work;
	for (i = 0; i < ARRAY_SIZE(hooks); i++) {
		hooks[i].probe.symbol_name = hooks[i].symbol;
		hooks[i].probe.pre_handler = divert;
		hooks[i].probe.post_handler = keep_unoptimised;
		err = register_kprobe(&hooks[i].probe);
		if (err) {
			pr_warn("block-only: cannot probe the stores, which takes CONFIG_KPROBES (%pe)\n",
				ERR_PTR(err));
			unhook(i);
			return err;
		}
	}
	triad_tripwires_register(dax);
	return 0;
}

void triad_hooks_unregister(void)
{
	triad_tripwires_unregister();
	unhook(ARRAY_SIZE(hooks));
}
