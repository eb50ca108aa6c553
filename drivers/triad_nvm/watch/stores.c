// SPDX-License-Identifier: GPL-2.0
/*
 * Stepping a watched thread over each of its stores to a DAX mapping, so that the recorder
 * sees them one by one.  This is "triadctl crashtest --every-store".
 *
 * No page of the mapping is left writable, so every store goes the same way:
 *
 *	1. The store faults, and the file system maps the page for writing.
 *	2. Before the thread returns, begin_store() sets its trap flag.
 *	3. The store is run again, and the processor traps after it.
 *	4. triad_stores_end() has the recorder log the change, and unmap the page.
 *
 * The flag can outlive a store, as when a signal comes between 2 and 3.  So any single step
 * that is neither a debugger's nor a uprobe's is taken for ours.
 */

#include <linux/ptrace.h>
#include <linux/sched/task_stack.h>
#include <linux/uaccess.h>
#include <asm/insn.h>
#include <asm/trap_pf.h>

#include "watch.h"

#define LOCK_BYTE	0xf0
#define XCHG_OPCODE	0x86	/* and 0x87 */

/* The kernel steps over a probed instruction in a copy of it, and sets the flag itself. */
static bool is_in_uprobe(void)
{
#ifdef CONFIG_UPROBES
	return current->utask && current->utask->active_uprobe;
#else
	return false;
#endif
}

static unsigned long address_of_instruction(struct pt_regs *regs)
{
#ifdef CONFIG_UPROBES
	if (is_in_uprobe())
		return current->utask->vaddr;
#endif
	return instruction_pointer(regs);
}

static bool is_locked_instruction(const u8 __user *at)
{
	static const u8 prefixes[] = { 0x26, 0x2e, 0x36, 0x3e, 0x64, 0x65, 0x66, 0x67, 0xf2, 0xf3 };
	unsigned int i;
	u8 byte;

	for (i = 0; i < MAX_INSN_SIZE && !get_user(byte, at + i); i++)
		if (!memchr(prefixes, byte, sizeof(prefixes)) && (byte & 0xf0) != 0x40)
			return byte == LOCK_BYTE || (byte & ~1) == XCHG_OPCODE;
	return false;
}

/* @work->start is the address that the store has faulted on. */
static void begin_store(struct triad_work *work)
{
	struct triad_session *session = work->session;
	struct pt_regs *regs = current_pt_regs();
	unsigned long ip = address_of_instruction(regs);
	struct triad_stack stack;
	u64 page;

	if (current->flags & PF_EXITING || !triad_find_page(session->dax, work->start, &page))
		return;
	triad_unwind(session, regs, ip, &stack);
	/* A locked instruction fences before it stores, but its probe may be on a later one. */
	if (is_locked_instruction((const u8 __user *)ip))
		triad_steps_fence(session, TRIAD_CAUSE_INSTRUCTION, &stack);
	triad_observe(session->dax, storing, PFN_PHYS(page) + offset_in_page(work->start), &stack);

	/* If this fails, each element of a string instruction counts as a store of its own. */
	xa_store(&session->storing, current->pid, xa_mk_value(ip & LONG_MAX), GFP_KERNEL);
	regs->flags |= X86_EFLAGS_TF;
}

void triad_on_page_fault(void *unused, unsigned long addr, struct pt_regs *regs,
			 unsigned long error_code)
{
	struct triad_session *session;

	if (!(error_code & X86_PF_WRITE))
		return;
	rcu_read_lock();
	session = triad_session_of(current, TRIAD_SESSION_STORES);
	if (session)
		triad_work_add(session, begin_store, addr, 0);
	rcu_read_unlock();
}

void triad_stores_end(struct triad_work *work)
{
	xa_erase(&work->session->storing, current->pid);
	triad_observe(work->session->dax, stored);
}

/* In atomic context, at a debug trap.  Returns true if nobody else is waiting for it. */
bool triad_stores_on_trap(struct pt_regs *regs)
{
	bool ours = !is_in_uprobe() && !test_thread_flag(TIF_SINGLESTEP);
	struct triad_session *session;

	if (!(regs->flags & X86_EFLAGS_TF))
		return false;
	rcu_read_lock();
	session = triad_session_of(current, TRIAD_SESSION_STORES);
	/* A string instruction traps after each element, and counts as one store. */
	if (session &&
	    xa_to_value(xa_load(&session->storing, current->pid)) != instruction_pointer(regs)) {
		triad_work_add(session, triad_stores_end, 0, 0);
		if (ours)
			regs->flags &= ~X86_EFLAGS_TF;
	}
	rcu_read_unlock();
	return session && ours;
}
