// SPDX-License-Identifier: GPL-2.0
/*
 * Having the current task call a function before it next runs in user space.
 *
 * The module learns of system calls and single steps in atomic context, and what it has
 * to do about them may sleep.  The kernel's task_work_add() is made for that, but is not
 * exported.  The last fput() of a file is, and it runs the file's ->release() as task
 * work.  So each piece of work is an anonymous file, and is queued by dropping that.
 *
 * Making a file may sleep as well, so spare ones are kept while any session needs them.
 */

#include <linux/anon_inodes.h>
#include <linux/file.h>
#include <linux/module.h>
#include <linux/sched/signal.h>
#include <linux/slab.h>

#include "watch.h"

#define MIN_SPARES	32

static LIST_HEAD(spares);
static unsigned int nr_spares;
static bool keeping_spares;
static DEFINE_RAW_SPINLOCK(spares_lock);	/* for those three */

static void refill_spares(void);

static int release_work(struct inode *inode, struct file *file)
{
	struct triad_work *work = file->private_data;

	if (work->run) {
		/* First, as the work may wait for long. */
		refill_spares();
		work->run(work);
	}
	if (work->session)
		triad_session_put(work->session);
	kfree(work);
	return 0;
}

static const struct file_operations work_fops = {
	.owner		= THIS_MODULE,
	.release	= release_work,
};

/* @size is that of a struct which begins with the work.  It is freed once it has run. */
struct triad_work *triad_work_alloc(size_t size)
{
	struct triad_work *work = kzalloc(size, GFP_KERNEL);

	if (!work)
		return NULL;
	work->file = anon_inode_getfile("[triad_work]", &work_fops, work, O_RDONLY);
	if (!IS_ERR(work->file))
		return work;
	kfree(work);
	return NULL;
}

/* May be called in atomic context, but not in an interrupt: a kernel thread would run @work. */
void triad_work_queue(struct triad_work *work)
{
	fput(work->file);
}

/* For atomic context; NULL if there is none left. */
static struct triad_work *take_spare(void)
{
	struct triad_work *work;

	raw_spin_lock(&spares_lock);
	work = list_first_entry_or_null(&spares, struct triad_work, node);
	if (work) {
		list_del(&work->node);
		nr_spares--;
	}
	raw_spin_unlock(&spares_lock);
	return work;
}

/*
 * Queue @run from atomic context, under RCU.  @session may be NULL.  If that fails, a
 * breakpoint or an event may be missing, and the user is told so.
 */
void triad_work_add(struct triad_session *session, void (*run)(struct triad_work *work),
		    unsigned long start, unsigned long len)
{
	struct triad_work *work = take_spare();

	if (!work) {
		triad_sessions_set_incomplete();
		return;
	}
	if (session)
		kref_get(&session->ref);
	work->session = session;
	work->run = run;
	work->start = start;
	work->end = size_add(start, len);
	triad_work_queue(work);
}

/* Each thread may take three spares in one system call, and be preempted before it refills. */
static void refill_spares(void)
{
	bool kept = true;

	while (kept && READ_ONCE(nr_spares) < MIN_SPARES + 3 * get_nr_threads(current)) {
		struct triad_work *work = triad_work_alloc(sizeof(*work));

		if (!work)
			return;
		raw_spin_lock(&spares_lock);
		kept = keeping_spares;
		if (kept) {
			list_add(&work->node, &spares);
			nr_spares++;
		}
		raw_spin_unlock(&spares_lock);
		if (!kept)
			fput(work->file);
	}
}

/* The spares hold the module, so they have to go when the last session does. */
void triad_work_keep_spares(bool keep)
{
	struct triad_work *work;

	raw_spin_lock(&spares_lock);
	keeping_spares = keep;
	raw_spin_unlock(&spares_lock);

	if (keep)
		refill_spares();
	while (!keep && (work = take_spare()))
		fput(work->file);
}
