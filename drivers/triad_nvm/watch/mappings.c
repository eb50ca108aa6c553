// SPDX-License-Identifier: GPL-2.0
/*
 * Seeing to it that all the code which a watched process has mapped has its breakpoints.
 *
 * Flush instructions matter only once a process has mapped a DAX file.  From then on
 * syscalls.c has this check each executable mapping that is new or may have changed.
 * The launcher (triadctl) is asked about a file that is not known yet (code.c), and is told
 * of any code that cannot have breakpoints, so that it can warn the user.
 */

#include <linux/file.h>
#include <linux/sched/signal.h>

#include "watch.h"

/* Whether the current task has a DAX mapping in that range.  A private one can flush too. */
bool triad_maps_dax(unsigned long start, unsigned long end)
{
	VMA_ITERATOR(iter, current->mm, start);
	struct vm_area_struct *vma;

	mmap_read_lock(current->mm);
	for_each_vma_range(iter, vma, end)
		if (vma_is_dax(vma))
			break;
	mmap_read_unlock(current->mm);
	return vma;
}

/* Move @text on to the next executable mapping below @end, skipping the kernel's (the vDSO). */
static bool next_text(struct mm_struct *mm, struct triad_text *text, unsigned long end)
{
	VMA_ITERATOR(iter, mm, text->end);
	struct vm_area_struct *vma;

	if (text->file)
		fput(text->file);
	if (text->end >= end || fatal_signal_pending(current))
		return false;

	mmap_read_lock(mm);
	for_each_vma_range(iter, vma, end) {
		if (!(vma->vm_flags & VM_EXEC) || (!vma->vm_file && !vma_is_anonymous(vma)))
			continue;
		text->file = vma->vm_file ? get_file(vma->vm_file) : NULL;
		text->takes_probes = vma->vm_file && !(vma->vm_flags & (VM_WRITE | VM_MAYSHARE));
		text->start = vma->vm_start;
		text->end = vma->vm_end;
		text->offset = (u64)vma->vm_pgoff << PAGE_SHIFT;
		break;
	}
	mmap_read_unlock(mm);
	return vma;
}

static void tell(struct triad_session *session, enum triad_question_kind kind,
		 const struct triad_text *text)
{
	struct triad_asked question = { .kind = kind, .file = text->file, .address = text->start };

	triad_session_ask(session, &question);
}

/* With @session->ask_lock */
static void check_text(struct triad_session *session, const struct triad_text *text, bool dropped)
{
	int restored;

	if (!text->takes_probes) {
		/* A JIT compiler makes anonymous code all the time; once is enough. */
		if (text->file || !session->told_of_generated)
			tell(session, TRIAD_ASK_GENERATED, text);
		session->told_of_generated |= !text->file;
		return;
	}

	triad_code_learn(session, text);
	restored = triad_code_arm(session, text);
	if (restored < 0 && !fatal_signal_pending(current))
		tell(session, TRIAD_ASK_UNPROBED, text);
	else if (restored > 0 && dropped && get_nr_threads(current) > 1)
		tell(session, TRIAD_ASK_INTERRUPTED, text);
}

/* Check the current task's code in a range; @dropped if it may just have lost breakpoints. */
void triad_check_code(struct triad_session *session, unsigned long start, unsigned long end,
		      bool dropped)
{
	struct triad_text text = { .task = current, .end = start };

	while (next_text(current->mm, &text, end)) {
		if (!triad_maps_dax(0, ULONG_MAX) || mutex_lock_killable(&session->ask_lock))
			continue;
		if (!session->closed)
			check_text(session, &text, dropped);
		mutex_unlock(&session->ask_lock);
	}
}

/*
 * After a debugger has written to some process.  This asks the launcher nothing, as the
 * debugger may have stopped that too.
 */
void triad_restore_breakpoints(struct task_struct *task, struct mm_struct *mm)
{
	struct triad_session *session = triad_session_get(task, TRIAD_SESSION_PROBES);
	struct triad_text text = { .task = task };

	if (!session)
		return;
	while (next_text(mm, &text, ULONG_MAX))
		if (text.takes_probes && triad_code_arm(session, &text) == -EFAULT)
			WRITE_ONCE(session->incomplete, true);
	triad_session_put(session);
}
