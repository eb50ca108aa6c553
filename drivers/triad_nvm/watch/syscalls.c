// SPDX-License-Identifier: GPL-2.0
/*
 * Following the system calls of the processes that triadctl, their "launcher", has started
 * (see watch.h).  Under crashtest a thread stops after each call that the launcher has
 * listed, until the launcher has logged it.  Other calls matter if they change a process's code.
 *
 * A flush instruction makes data durable only if it hits a breakpoint.  New code has none,
 * and a breakpoint can be lost, as it lives in a private copy of the page:
 *
 *	mmap(), mprotect()	bring new code, or the first DAX mapping
 *	madvise(), mremap()	can drop that copy
 *	a debugger's write	can put back the byte that the breakpoint replaced
 *	munmap(), exec, wait	can end the last use of a file that code.c keeps read-only
 *
 * The tracepoint at the end of every system call picks these out, and queues task work
 * that puts things right before the call returns.  ptrace would shut out debuggers, and
 * a seccomp listener would make mmap() fail with EINTR.
 */

#include <linux/file.h>
#include <linux/magic.h>
#include <linux/mman.h>
#include <linux/personality.h>
#include <linux/ptrace.h>
#include <linux/sched/task_stack.h>
#include <asm/syscall.h>

#include "watch.h"

/* The numbers of mmap() and mmap2() in a 32-bit program, whose code gets only a warning */
#define IA32_MMAP	90
#define IA32_MMAP2	192

static void check_new_mapping(struct triad_work *work)
{
	/* With a DAX mapping, the code that was there before comes to matter. */
	if (triad_maps_dax(work->start, work->end))
		triad_check_code(work->session, 0, ULONG_MAX, false);
	else
		triad_check_code(work->session, work->start, work->end, false);
}

static void check_dropped_pages(struct triad_work *work)
{
	triad_check_code(work->session, work->start, work->end, true);
}

static void forget_unused_code(struct triad_work *work)
{
	triad_code_forget(work->session, false);
}

static void restore_breakpoints(struct triad_work *work)
{
	triad_visit_processes(triad_restore_breakpoints);
}

/* Running any work makes task_work.c allocate spare work items for each thread. */
static void count_new_thread(struct triad_work *work)
{
}

static bool is_process_memory(unsigned int fd)
{
	struct file *file = fget(fd);
	bool found;

	if (!file)
		return false;
	found = file_inode(file)->i_sb->s_magic == PROC_SUPER_MAGIC &&
		!strcmp(file->f_path.dentry->d_name.name, "mem");
	fput(file);
	return found;
}

/* Whether the call was a debugger's, which need not be watched itself */
static bool wrote_to_a_process(int nr, const unsigned long *args)
{
	switch (nr) {
	case __NR_ptrace:
		return args[0] == PTRACE_POKETEXT || args[0] == PTRACE_POKEDATA;
	case __NR_write:
	case __NR_writev:
	case __NR_pwrite64:
	case __NR_pwritev:
	case __NR_pwritev2:
		return is_process_memory(args[0]);
	default:
		return false;
	}
}

static void follow_code(struct triad_session *session, int nr, const unsigned long *args, long ret)
{
	bool executable = args[2] & PROT_EXEC || current->personality & READ_IMPLIES_EXEC;

	switch (nr) {
	case __NR_mmap:
		if (!IS_ERR_VALUE(ret) && (executable || !(args[3] & MAP_ANONYMOUS)))
			triad_work_add(session, check_new_mapping, ret, args[1]);
		break;
	case __NR_mprotect:
	case __NR_pkey_mprotect:
		if (executable)
			triad_work_add(session, check_new_mapping, args[0], args[1]);
		break;
	case __NR_shmat:
		triad_work_add(session, check_new_mapping, ret, 1);
		break;
	case __NR_madvise:
	case __NR_mremap:
		triad_work_add(session, check_dropped_pages, args[0], args[1]);
		break;
	case __NR_process_madvise:
		triad_work_add(session, check_dropped_pages, 0, ULONG_MAX);
		break;
	case __NR_munmap:
	case __NR_execve:
	case __NR_execveat:
	case __NR_wait4:
	case __NR_waitid:
		triad_work_add(session, forget_unused_code, 0, 0);
		break;
	}
}

/* The file behind @fd, if it is on the recorded file system or is the program's output */
static struct file *get_recorded_file(struct triad_dax *dax, unsigned int fd)
{
	const struct triad_observer *observer = READ_ONCE(dax->observer);
	struct file *file = observer ? fget(fd) : NULL;

	if (!file || observer->covers(file_inode(file)->i_sb) ||
	    observer->is_output(file_inode(file)))
		return file;
	fput(file);
	return NULL;
}

/* @work->start is the call's number.  Task work runs before a signal can change the registers. */
static void ask_about_call(struct triad_work *work)
{
	struct pt_regs *regs = current_pt_regs();
	struct triad_call call = { .number = work->start, .result = regs_return_value(regs) };
	struct triad_asked question = { .kind = TRIAD_ASK_CALL, .call = &call };
	unsigned int filter = work->session->calls[call.number], i;
	unsigned long args[TRIAD_CALL_ARGUMENTS], fd = call.result;

	/* @filter says whether the result or an argument is the call's file descriptor. */
	syscall_get_arguments(current, regs, args);
	for (i = 0; i < TRIAD_CALL_ARGUMENTS; i++) {
		call.argument[i] = args[i];
		if (filter == TRIAD_CALL_ARGUMENT + i)
			fd = args[i];
	}
	if (filter != TRIAD_CALL_ALWAYS) {
		question.file = get_recorded_file(work->session->dax, fd);
		if (!question.file)
			return;
		call.position = question.file->f_pos;
	}

	triad_unwind(work->session, regs, instruction_pointer(regs) - 1, &call.stack);
	triad_session_lock_and_ask(work->session, &question);
	if (question.file)
		fput(question.file);
}

static void follow_call(struct triad_session *session, int nr, const unsigned long *args, long ret)
{
	if (session->flags & TRIAD_SESSION_PROBES)
		follow_code(session, nr, args, ret);
	if (nr == __NR_clone || nr == __NR_clone3)
		triad_work_add(NULL, count_new_thread, 0, 0);
	if (nr >= 0 && nr < TRIAD_CALLS && session->calls[nr] && !IS_ERR_VALUE(ret))
		triad_work_add(session, ask_about_call, nr, 0);
	/* A read() into a mapping has stored to it.  Work added last runs first, to log that. */
	if (session->flags & TRIAD_SESSION_STORES)
		triad_work_add(session, triad_stores_end, 0, 0);
}

void triad_on_syscall_exit(void *unused, struct pt_regs *regs, long ret)
{
	int nr = syscall_get_nr(current, regs);
	unsigned long args[TRIAD_CALL_ARGUMENTS];
	struct triad_session *session;

	syscall_get_arguments(current, regs, args);
	rcu_read_lock();
	session = triad_session_of(current, TRIAD_SESSION_PROBES | TRIAD_SESSION_RECORDED);
	if (!in_ia32_syscall()) {
		if (ret >= 0 && wrote_to_a_process(nr, args))
			triad_work_add(NULL, restore_breakpoints, 0, 0);
		else if (session)
			follow_call(session, nr, args, ret);
	} else if (session) {
		WRITE_ONCE(session->foreign_calls, true);
		if (session->flags & TRIAD_SESSION_PROBES && (nr == IA32_MMAP || nr == IA32_MMAP2))
			triad_work_add(session, check_new_mapping, ret, 1);
	}
	rcu_read_unlock();
}
