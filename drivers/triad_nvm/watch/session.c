// SPDX-License-Identifier: GPL-2.0
/*
 * Which tasks are watched, and how they put questions to their launcher.
 *
 * The launcher is the triadctl process that has opened a session; see watch.h.  A task
 * belongs to the nearest of its ancestors that has one.  That one is a subreaper, so
 * neither fork nor exec nor being orphaned takes a task out.  A task that needs something
 * of the launcher, such as the sites in a new library, posts a question and sleeps.  The
 * launcher reads and answers it through /dev/nvm_watch.
 */

#include <linux/ptrace.h>
#include <linux/rculist.h>
#include <linux/sched/signal.h>
#include <linux/sched/task_stack.h>
#include <linux/slab.h>
#include <asm/syscall.h>

#include "watch.h"

static LIST_HEAD(sessions);
static DEFINE_MUTEX(sessions_lock);	/* for changes of the list, and for tracepoints.c */

/* Under RCU */
static struct triad_session *session_of(struct task_struct *task)
{
	struct triad_session *session;

	while (!list_empty(&sessions) && task->pid > 1 && pid_alive(task)) {
		task = rcu_dereference(task->real_parent);
		list_for_each_entry_rcu(session, &sessions, node)
			if (task_tgid(task) == session->launcher)
				return session;
	}
	return NULL;
}

bool triad_session_covers(struct triad_session *session, struct task_struct *task)
{
	bool covers;

	rcu_read_lock();
	covers = session_of(task) == session;
	rcu_read_unlock();
	return covers;
}

/* Under RCU: the session of @task, if it has any of those flags */
struct triad_session *triad_session_of(struct task_struct *task, u32 flag)
{
	struct triad_session *session = session_of(task);

	return session && session->flags & flag ? session : NULL;
}

/* The same, with a reference.  The launcher's is put only a grace period after list_del_rcu(). */
struct triad_session *triad_session_get(struct task_struct *task, u32 flag)
{
	struct triad_session *session;

	rcu_read_lock();
	session = triad_session_of(task, flag);
	if (session)
		kref_get(&session->ref);
	rcu_read_unlock();
	return session;
}

static void free_session(struct kref *ref)
{
	struct triad_session *session = container_of(ref, struct triad_session, ref);

	triad_unwind_forget(session);
	xa_destroy(&session->storing);
	xa_destroy(&session->threads);
	kfree(session);
}

void triad_session_put(struct triad_session *session)
{
	kref_put(&session->ref, free_session);
}

/* Under RCU */
void triad_sessions_set_incomplete(void)
{
	struct triad_session *session;

	list_for_each_entry_rcu(session, &sessions, node)
		if (session->flags & (TRIAD_SESSION_PROBES | TRIAD_SESSION_RECORDED))
			WRITE_ONCE(session->incomplete, true);
}

/*
 * Whether the current task may have MAP_SYNC; hooks/hooks.c gives this as the answer of
 * dax_synchronous().  True only inside mmap(): device-mapper calls that too, and would
 * remember the answer for everyone.
 */
bool triad_watch_grants_sync(void)
{
	struct triad_session *session = triad_session_get(current, TRIAD_SESSION_MAP_SYNC);
	bool granted;

	if (!session)
		return false;
	granted = !READ_ONCE(session->closed) &&
		  syscall_get_nr(current, current_pt_regs()) == __NR_mmap;
	triad_session_put(session);
	return granted;
}

static void note_fault(u64 page)
{
	struct triad_session *session;

	rcu_read_lock();
	session = session_of(current);
	if (session)
		set_bit(page, session->touched);
	rcu_read_unlock();
}

/* With @session->ask_lock.  A thread that gets no answer is about to die. */
void triad_session_ask(struct triad_session *session, struct triad_asked *question)
{
	question->task = current;
	mutex_lock(&session->lock);
	session->question = question;
	mutex_unlock(&session->lock);
	wake_up_all(&session->wait);

	if (wait_event_killable(session->wait,
				!READ_ONCE(session->question) || READ_ONCE(session->closed)))
		pr_debug("task %d was killed before its answer\n", current->pid);

	mutex_lock(&session->lock);
	session->question = NULL;
	mutex_unlock(&session->lock);
}

void triad_session_lock_and_ask(struct triad_session *session, struct triad_asked *question)
{
	if (mutex_lock_killable(&session->ask_lock))
		return;
	triad_session_ask(session, question);
	mutex_unlock(&session->ask_lock);
}

/*
 * Let the launcher look for dirty pages before the current task syncs, if it wants to.
 * The task may have a file locked, so the launcher must not read any.
 */
void triad_watch_sync(void)
{
	struct triad_session *session = triad_session_get(current, TRIAD_SESSION_SYNCS);

	if (!session)
		return;
	triad_session_lock_and_ask(session, &(struct triad_asked) { .kind = TRIAD_ASK_SYNC });
	triad_session_put(session);
}

static int enlist(struct triad_session *session)
{
	struct triad_session *other;
	int err = 0;

	mutex_lock(&sessions_lock);
	list_for_each_entry(other, &sessions, node)
		if (other->launcher == session->launcher)
			err = -EBUSY;
	err = err ?: triad_tracepoints_get(session->flags);
	if (!err)
		list_add_rcu(&session->node, &sessions);
	mutex_unlock(&sessions_lock);
	return err;
}

struct triad_session *triad_session_open(struct triad_dax *dax,
					 const struct triad_session_config *config)
{
	struct triad_session *session;
	int err;

	if (config->flags & ~TRIAD_SESSION_FLAGS || !current->signal->is_child_subreaper)
		return ERR_PTR(-EINVAL);
	if (config->flags & TRIAD_SESSION_PROBES && !IS_ENABLED(CONFIG_UPROBE_EVENTS))
		return ERR_PTR(-EOPNOTSUPP);

	session = kzalloc(sizeof(*session), GFP_KERNEL);
	if (!session)
		return ERR_PTR(-ENOMEM);
	kref_init(&session->ref);
	WRITE_ONCE(dax->on_fault, note_fault);
	session->dax = dax;
	session->flags = config->flags;
	memcpy(session->calls, config->calls, sizeof(session->calls));
	session->launcher = get_pid(task_tgid(current));
	hash_init(session->frames);
	xa_init(&session->storing);
	xa_init(&session->threads);
	mutex_init(&session->ask_lock);
	mutex_init(&session->files_lock);
	mutex_init(&session->lock);
	INIT_LIST_HEAD(&session->files);
	init_waitqueue_head(&session->wait);

	session->touched = kvcalloc(BITS_TO_LONGS(dax->pages), sizeof(long), GFP_KERNEL);
	err = session->touched ? enlist(session) : -ENOMEM;
	if (!err)
		return session;

	kvfree(session->touched);
	put_pid(session->launcher);
	kfree(session);
	return ERR_PTR(err);
}

/*
 * Kill the session's processes: without probes their flushes would silently do nothing.
 * session_of() finds them even if the launcher was killed, since it closes its files
 * before its children get a new parent.
 */
static void kill_all(struct triad_session *session)
{
	struct task_struct *process;

	rcu_read_lock();
	/* A fork that the signal does not stop has put its child further down the list. */
	for_each_process(process)
		if (session_of(process) == session)
			kill_pid(task_tgid(process), SIGKILL, 1);
	rcu_read_unlock();
}

void triad_session_close(struct triad_session *session)
{
	kill_all(session);
	mutex_lock(&session->lock);
	WRITE_ONCE(session->closed, true);
	mutex_unlock(&session->lock);
	wake_up_all(&session->wait);

	mutex_lock(&session->ask_lock);
	triad_code_forget(session, true);
	mutex_unlock(&session->ask_lock);
	triad_steps_end_session(session);

	mutex_lock(&sessions_lock);
	list_del_rcu(&session->node);
	triad_tracepoints_put(session->flags);
	mutex_unlock(&sessions_lock);
	synchronize_rcu_expedited();

	kvfree(session->touched);
	put_pid(session->launcher);
	triad_session_put(session);
}

void triad_session_report(struct triad_session *session, struct triad_session_report *report)
{
	unsigned long page;

	*report = (struct triad_session_report) {
		.fences = atomic64_read(&session->fences),
		.incomplete = READ_ONCE(session->incomplete) ||
			      triad_dax_hooks_unreliable(session->dax),
		.foreign_calls = READ_ONCE(session->foreign_calls),
	};
	for_each_set_bit(page, session->touched, session->dax->pages) {
		report->unflushed_lines += hweight64(triad_dax_dirty_lines(session->dax, page));
		cond_resched();
	}
}
