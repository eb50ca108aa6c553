// SPDX-License-Identifier: GPL-2.0
/*
 * What a watched thread does when it hits a probe: the steps of that site, each of which
 * stands for a flush instruction, a non-temporal store or a fence.
 *
 * A processor may write a line back as soon as it is flushed, and so does this.  No line
 * then depends on a fence being seen, which matters because every locked instruction is
 * one.  Fences are only counted, and passed on to the observer, crashtest's recorder:
 *
 *	the program		the media	the observer gets
 *	a = 1; clwb(a);		a = 1		flushed: a = 1
 *	a = 2;
 *	sfence();				fence
 *
 * A uprobe's handler runs before its instruction, too early for a store.  For a step that
 * must come afterwards, this waits for the debug trap with which the kernel ends its
 * single step over the instruction, and takes the step as task work.
 */

#include <linux/file.h>
#include <linux/ptrace.h>
#include <linux/sched/signal.h>
#include <linux/slab.h>

#include "controller/lines.h"
#include "watch.h"

/**
 * struct hit - a thread at a probe
 * @probe: the probe
 * @regs: as they were before the instruction
 * @unfenced: the thread has flushed a line since its last fence
 * @landed: the offset in the file to which it has jumped since its last probe, or 0
 * @landing: the same for its next probe
 * @fence: the next one, as far as the steps have described it
 * @foreign: a step has named memory that is not the cache's
 * @stack: the thread's call stack, once @fence points to it
 */
struct hit {
	const struct triad_probe *probe;
	const struct pt_regs *regs;
	bool unfenced;
	u64 landed;
	u64 landing;
	struct triad_fence fence;
	bool foreign;
	struct triad_stack stack;
};

/* Steps that wait for their instruction.  The probe is a copy, as the original may go. */
struct after_step {
	struct triad_work work;
	struct task_struct *task;
	struct pt_regs regs;
	struct triad_probe *probe;
};

static LIST_HEAD(stepping);
static DEFINE_RAW_SPINLOCK(stepping_lock);

/* A thread's entry in session->threads is the value @landing << 1 | @unfenced, or none for 0. */
static void begin_hit(struct hit *hit, const struct triad_probe *probe, const struct pt_regs *regs)
{
	unsigned long state = xa_to_value(xa_load(&probe->session->threads, current->pid));

	*hit = (struct hit) {
		.probe = probe,
		.regs = regs,
		.unfenced = state & 1,
		.landed = state >> 1,
		.fence = { current->pid, TRIAD_CAUSE_INSTRUCTION },
	};
}

static int end_hit(const struct hit *hit)
{
	unsigned long state = hit->landing << 1 | hit->unfenced;
	struct xarray *threads = &hit->probe->session->threads;
	void *entry = state ? xa_mk_value(state) : NULL;

	if (xa_load(threads, current->pid) == entry)
		return 0;
	return xa_err(xa_store(threads, current->pid, entry, GFP_KERNEL));
}

static unsigned long read_register(const struct pt_regs *regs, u8 number)
{
	const unsigned long *registers[] = {
		&regs->ax, &regs->cx, &regs->dx, &regs->bx, &regs->sp, &regs->bp, &regs->si,
		&regs->di, &regs->r8, &regs->r9, &regs->r10, &regs->r11, &regs->r12, &regs->r13,
		&regs->r14, &regs->r15, [TRIAD_REG_SITE] = &regs->ip,
	};

	return number < ARRAY_SIZE(registers) ? *registers[number] : 0;
}

/* @code is that of a conditional jump, in which the lowest bit negates. */
static bool condition_holds(u8 code, unsigned long flags)
{
	bool less = !(flags & X86_EFLAGS_SF) != !(flags & X86_EFLAGS_OF);
	const bool holds[] = {
		flags & X86_EFLAGS_OF, flags & X86_EFLAGS_CF, flags & X86_EFLAGS_ZF,
		flags & (X86_EFLAGS_CF | X86_EFLAGS_ZF), flags & X86_EFLAGS_SF,
		flags & X86_EFLAGS_PF, less, less || flags & X86_EFLAGS_ZF,
	};

	return holds[code / 2] != code % 2;
}

static bool is_after(const struct triad_step *step)
{
	return step->when == TRIAD_WHEN_AFTER;
}

static bool step_applies(const struct hit *hit, const struct triad_step *step)
{
	/* The thread has jumped past the instruction that the step stands for. */
	if (hit->landed && hit->probe->offset - hit->landed < step->behind)
		return false;
	return step->when < TRIAD_WHEN_IF ||
	       condition_holds(step->when - TRIAD_WHEN_IF, hit->regs->flags);
}

/* Whether the current task has a page of the cache at @addr, and which */
bool triad_find_page(struct triad_dax *dax, unsigned long addr, u64 *page)
{
	struct page *found;

	if (get_user_pages_fast(addr & PAGE_MASK, 1, 0, &found) != 1)
		return false;
	*page = page_to_pfn(found) - PHYS_PFN(dax->pgmap->range.start);
	put_page(found);
	return *page < dax->pages;
}

/* Most probes have nothing to report, so the stack is unwound only when it is needed. */
static const struct triad_stack *stack_of(struct hit *hit)
{
	struct triad_session *session = hit->probe->session;

	if (!hit->fence.stack && session->flags & TRIAD_SESSION_RECORDED) {
		triad_unwind(session, hit->regs, hit->regs->ip, &hit->stack);
		hit->fence.stack = &hit->stack;
	}
	return hit->fence.stack;
}

/* Have the next fence leave out lines that were stored to after it. */
static void hide_from_fence(struct triad_fence *fence, u64 page, u64 lines)
{
	fence->all_later |= fence->later_lines && fence->later_page != page;
	fence->later_page = page;
	fence->later_lines |= lines;
}

static int take_on_page(struct hit *hit, enum triad_step_kind kind, u64 page, u64 lines)
{
	struct triad_dax *dax = hit->probe->session->dax;

	if (kind == TRIAD_STEP_LATER_STORE) {
		hide_from_fence(&hit->fence, page, lines);
		return 0;
	}
	if (kind == TRIAD_STEP_FLUSH) {
		struct triad_fence own = hit->fence;

		own.domain = TRIAD_DOMAIN_AT_ONCE;
		own.stack = stack_of(hit);
		triad_observe(dax, clflush, page, lines, &own);
		triad_observe(dax, unlocked);
	} else {
		hit->unfenced = true;
		triad_observe(dax, flushed, page, lines, current->pid, stack_of(hit));
	}
	return triad_dax_write_back(dax, page, lines) ?: triad_running(dax->ctl) ? 0 : -EIO;
}

static void fence(struct triad_session *session, const struct triad_fence *fence)
{
	atomic64_inc(&session->fences);
	triad_observe(session->dax, fence, fence);
	triad_observe(session->dax, unlocked);
}

/* A fence that orders nothing is reported only beside every store, for crashtest's findings. */
static void take_fence(struct hit *hit, enum triad_step_kind kind)
{
	struct triad_session *session = hit->probe->session;
	bool every_store = session->flags & TRIAD_SESSION_STORES;

	/* The program's own fence may be skipped, and it orders other memory too. */
	mb();
	if (!hit->unfenced && !(every_store && kind == TRIAD_STEP_FENCE))
		return;

	if (!hit->unfenced)
		hit->fence.cause = TRIAD_CAUSE_NEEDLESS;
	else if (every_store && (hit->fence.later_lines || hit->fence.all_later))
		hit->fence.cause = TRIAD_CAUSE_LATE;
	stack_of(hit);
	fence(session, &hit->fence);
	hit->unfenced = false;
}

static int take(struct hit *hit, const struct triad_step *step)
{
	struct triad_session *session = hit->probe->session;
	unsigned long addr = read_register(hit->regs, step->base) + step->displacement +
			     read_register(hit->regs, step->index) * step->scale;
	unsigned int left, len;
	int err = 0;
	u64 page;

	switch (step->kind) {
	case TRIAD_STEP_FENCE:
	case TRIAD_STEP_IMPLIED_FENCE:
		take_fence(hit, step->kind);
		return 0;
	case TRIAD_STEP_JUMP:
		hit->landing = (u32)(hit->probe->offset + step->displacement);
		return 0;
	case TRIAD_STEP_UNKNOWN_STORE:
		hit->fence.all_later = true;
		return 0;
	}

	for (left = step->size; left && !err; left -= len, addr += len) {
		len = min_t(unsigned int, left, PAGE_SIZE - offset_in_page(addr));
		if (triad_find_page(session->dax, addr, &page))
			err = take_on_page(hit, step->kind, page,
					   triad_lines_of(offset_in_page(addr), len));
		else
			hit->foreign = true;
	}
	/* A fence after a non-temporal store to ordinary memory is not needless. */
	if (step->kind == TRIAD_STEP_WRITE_BACK && session->flags & TRIAD_SESSION_STORES)
		hit->unfenced = true;
	return err;
}

/*
 * Take those steps that come @after the instruction, or else the others.  A flush cannot
 * fail, and a real program would not outlive its power.  So rather than let it announce
 * a commit that is lost, the thread gets SIGBUS.
 */
static bool take_all(struct hit *hit, bool after)
{
	const struct triad_step *step = hit->probe->step, *end = step + hit->probe->steps;
	int err = 0;

	for (; !err && step < end; step++)
		if (is_after(step) == after && step_applies(hit, step))
			err = take(hit, step);
	err = err ?: end_hit(hit);
	if (err)
		force_sig(SIGBUS);
	return !err;
}

static void take_after_step(struct triad_work *work)
{
	struct after_step *after = container_of(work, struct after_step, work);
	struct hit hit;

	begin_hit(&hit, after->probe, &after->regs);
	/* Otherwise the thread or its session has ended before the instruction did. */
	if (after->task == current && !(current->flags & PF_EXITING))
		take_all(&hit, true);
	fput(after->probe->file);
	kfree(after->probe);
}

/* Queue the waiting steps of every thread in @session, or if that is NULL, of the current one. */
static void queue_after_steps(struct triad_session *session)
{
	struct after_step *after, *next;
	unsigned long flags;
	LIST_HEAD(found);

	raw_spin_lock_irqsave(&stepping_lock, flags);
	list_for_each_entry_safe(after, next, &stepping, work.node)
		if (session ? after->work.session == session : after->task == current)
			list_move(&after->work.node, &found);
	raw_spin_unlock_irqrestore(&stepping_lock, flags);

	list_for_each_entry_safe(after, next, &found, work.node)
		triad_work_queue(&after->work);
}

/* In atomic context, at a debug trap of the current task */
void triad_steps_on_trap(void)
{
	queue_after_steps(NULL);
}

static bool wait_for_single_step(const struct triad_probe *probe, const struct pt_regs *regs)
{
	struct triad_probe *copy = kmemdup(probe, struct_size(probe, step, probe->steps),
					   GFP_KERNEL);
	struct triad_work *work = copy ? triad_work_alloc(sizeof(struct after_step)) : NULL;
	struct after_step *after;

	if (!work) {
		kfree(copy);
		return false;
	}
	get_file(copy->file);
	kref_get(&probe->session->ref);
	work->session = probe->session;
	work->run = take_after_step;
	after = container_of(work, struct after_step, work);
	after->task = current;
	after->regs = *regs;
	after->probe = copy;

	raw_spin_lock_irq(&stepping_lock);
	list_add(&work->node, &stepping);
	raw_spin_unlock_irq(&stepping_lock);
	return true;
}

/* A fence with nothing to order is not worth waiting for. */
static bool has_steps_after(const struct hit *hit)
{
	const struct triad_step *step = hit->probe->step, *end = step + hit->probe->steps;

	for (; step < end; step++)
		if (is_after(step) && (step->kind != TRIAD_STEP_IMPLIED_FENCE || hit->unfenced))
			return true;
	return false;
}

/* The handler of @probe */
void triad_steps_take(const struct triad_probe *probe, struct pt_regs *regs)
{
	struct hit hit;

	/* The temporary probe of code.c's arm() has no steps, and must not reset @landed. */
	if (!probe->steps)
		return;
	/* A trap flag left by stores.c would bring SIGTRAP after the uprobe's single step. */
	if (probe->session->flags & TRIAD_SESSION_STORES && !test_thread_flag(TIF_SINGLESTEP))
		regs->flags &= ~X86_EFLAGS_TF;
	begin_hit(&hit, probe, regs);
	if (!take_all(&hit, false))
		return;

	if (has_steps_after(&hit)) {
		if (!wait_for_single_step(probe, regs))
			force_sig(SIGBUS);
	} else if (!hit.foreign && !(regs->flags & X86_EFLAGS_TF)) {
		/* Skip the instruction, unless a single-stepping debugger needs its trap. */
		instruction_pointer_set(regs, instruction_pointer(regs) + probe->skip);
	}
}

/* The current thread has come to a fence that has no probe. */
void triad_steps_fence(struct triad_session *session, enum triad_cause cause,
		       const struct triad_stack *stack)
{
	if (xa_to_value(xa_erase(&session->threads, current->pid)) & 1)
		fence(session, &(struct triad_fence) { current->pid, cause, stack });
}

/* The kernel takes locks as a thread ends, so that is a fence. */
static void end_thread(struct triad_work *work)
{
	triad_steps_fence(work->session, TRIAD_CAUSE_THREAD_END, NULL);
}

/* In atomic context */
void triad_steps_thread_exits(struct triad_session *session)
{
	queue_after_steps(NULL);
	if (xa_load(&session->threads, current->pid))
		triad_work_add(session, end_thread, 0, 0);
}

/* Once the session has no probes left */
void triad_steps_end_session(struct triad_session *session)
{
	queue_after_steps(session);
}
