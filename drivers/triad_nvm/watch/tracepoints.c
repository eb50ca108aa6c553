// SPDX-License-Identifier: GPL-2.0
/*
 * The kernel's tracepoints and notifiers that report a watched program's system calls,
 * page faults, single steps and ending threads (see watch.h).  Each slows down every task
 * of the machine a little, so it is registered only while a session needs it.
 */

#include <linux/kdebug.h>
#include <linux/notifier.h>
#include <linux/ptrace.h>
#include <linux/tracepoint.h>

#include "compat.h"
#include "watch.h"

/* A session with any of these flags needs task work, and the notifier. */
#define FOLLOWED	(TRIAD_SESSION_PROBES | TRIAD_SESSION_RECORDED | TRIAD_SESSION_STORES)

static unsigned int followed_sessions;

static void on_thread_exit(void *unused, TRIAD_PROCESS_EXIT_ARGS)
{
	struct triad_session *session;

	rcu_read_lock();
	session = triad_session_of(current, TRIAD_SESSION_PROBES);
	if (session)
		triad_steps_thread_exits(session);
	rcu_read_unlock();
}

/* None is exported, so they are looked up by name.  @flags are of the sessions that use it. */
static struct listener {
	const char *name;
	void *function;
	u32 flags;
	struct tracepoint *tracepoint;
	unsigned int users;
} listeners[] = {
	{ "sys_exit", triad_on_syscall_exit, FOLLOWED },
	{ "sched_process_exit", on_thread_exit, TRIAD_SESSION_PROBES },
	{ "page_fault_user", triad_on_page_fault, TRIAD_SESSION_STORES },
};

static int on_trap(struct notifier_block *block, unsigned long kind, void *data)
{
	const struct die_args *args = data;

	if (kind != DIE_DEBUG || !user_mode(args->regs))
		return NOTIFY_DONE;
	/* Work runs last in, first out, so a store is seen before the steps that follow it. */
	triad_steps_on_trap();
	return triad_stores_on_trap(args->regs) ? NOTIFY_STOP : NOTIFY_DONE;
}

/* The priority puts this before the notifier of uprobes, which lets no other see the trap. */
static struct notifier_block trap_notifier = { .notifier_call = on_trap, .priority = INT_MAX };

static void match_tracepoint(struct tracepoint *tracepoint, void *data)
{
	struct listener *listener = data;

	if (!strcmp(tracepoint->name, listener->name))
		listener->tracepoint = tracepoint;
}

static int get_listener(struct listener *listener)
{
	int err = 0;

	if (!IS_ENABLED(CONFIG_TRACEPOINTS))
		return -EOPNOTSUPP;
	if (!listener->tracepoint)
		for_each_kernel_tracepoint(match_tracepoint, listener);
	if (!listener->tracepoint)
		return -EOPNOTSUPP;
	if (!listener->users)
		err = tracepoint_probe_register(listener->tracepoint, listener->function, NULL);
	listener->users += !err;
	return err;
}

/* Undo triad_tracepoints_get() for the first @count listeners. */
static void put_listeners(u32 flags, unsigned int count)
{
	struct listener *listener;

	for (listener = listeners; listener < listeners + count; listener++)
		if (IS_ENABLED(CONFIG_TRACEPOINTS) && flags & listener->flags && !--listener->users)
			tracepoint_probe_unregister(listener->tracepoint, listener->function, NULL);

	if (flags & FOLLOWED && !--followed_sessions) {
		unregister_die_notifier(&trap_notifier);
		triad_work_keep_spares(false);
	}
}

/* Register what a session with @flags needs.  The caller serialises this and the next. */
int triad_tracepoints_get(u32 flags)
{
	unsigned int i;
	int err;

	if (flags & FOLLOWED && !followed_sessions++) {
		triad_work_keep_spares(true);
		register_die_notifier(&trap_notifier);
	}
	for (i = 0; i < ARRAY_SIZE(listeners); i++) {
		err = flags & listeners[i].flags ? get_listener(&listeners[i]) : 0;
		if (err) {
			put_listeners(flags, i);
			return err;
		}
	}
	return 0;
}

/* triad_tracepoints_sync() must follow before the module goes. */
void triad_tracepoints_put(u32 flags)
{
	put_listeners(flags, ARRAY_SIZE(listeners));
}

void triad_tracepoints_sync(void)
{
	/* Any session that uses a listener uses the first. */
	if (listeners[0].tracepoint)
		tracepoint_synchronize_unregister();
}
