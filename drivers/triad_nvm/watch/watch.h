/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Watching programs that persist with flush instructions, for "triadctl run".
 *
 * A clwb in user space tells the kernel nothing.  So triadctl, the *launcher*, opens a
 * *session* that covers all its descendants.  It finds such instructions in their code,
 * the module puts a uprobe on each, and the handler writes the line back from the DAX cache
 * (dax/dax.h) to the media.  include/triad_nvm/watch.h defines sites, steps and questions.
 *
 * The launcher is not trusted: a probe can act only in the session's own processes, and
 * there only on pages that they have mapped.
 */
#ifndef _TRIAD_WATCH_H
#define _TRIAD_WATCH_H

#include <linux/hashtable.h>
#include <linux/kref.h>
#include <linux/list.h>
#include <linux/uprobes.h>
#include <linux/wait.h>
#include <linux/xarray.h>
#include <triad_nvm/watch.h>

#include "dax/dax.h"

/**
 * struct triad_session - a launcher and its descendants
 * @node: in the list of open sessions, which is read under RCU
 * @ref: held by the launcher's file, and by work that is queued for the session
 * @dax: the DAX cache
 * @launcher: its thread group
 * @flags: TRIAD_SESSION_*
 * @calls: after which system calls to ask, as in its config
 * @foreign_calls: a watched task has made a 32-bit system call
 * @frames: the launcher's answers about stack frames (unwind.c); added to under @ask_lock
 * @storing: by thread id, the address of the store instruction that it is being stepped over
 * @touched: a bit for each page of @dax that a watched task has faulted on
 * @threads: by thread id, what one probe leaves for the next; see steps.c
 * @fences: how many have followed a flush
 * @incomplete: code may have run without its breakpoints
 * @ask_lock: held by the one thread that may ask the launcher, while it waits
 * @told_of_generated: the launcher has been told of anonymous code; under @ask_lock
 * @files_lock: for @files; taken inside @ask_lock, and never held while asking
 * @files: the code that has been asked about
 * @lock: for @question and @closed; taken inside @ask_lock
 * @question: the one that is waiting for its answer
 * @closed: the launcher has gone
 * @wait: for a question, and for its answer
 */
struct triad_session {
	struct list_head node;
	struct kref ref;
	struct triad_dax *dax;
	struct pid *launcher;
	u32 flags;
	u8 calls[TRIAD_CALLS];
	bool foreign_calls;
	DECLARE_HASHTABLE(frames, 8);
	struct xarray storing;
	unsigned long *touched;
	struct xarray threads;
	atomic64_t fences;
	bool incomplete;
	struct mutex ask_lock;		/* see above */
	bool told_of_generated;
	struct mutex files_lock;	/* see above */
	struct list_head files;
	struct mutex lock;		/* see above */
	struct triad_asked *question;
	bool closed;
	wait_queue_head_t wait;
};

/* One executable mapping of a process */
struct triad_text {
	struct task_struct *task;
	struct file *file;		/* held; NULL if it is anonymous */
	bool takes_probes;		/* it is a file's, private and read-only */
	unsigned long start;
	unsigned long end;
	u64 offset;			/* of @start in @file */
};

/* A question, on the stack of the thread that asks it */
struct triad_asked {
	enum triad_question_kind kind;
	struct task_struct *task;
	struct file *file;		/* or NULL */
	u64 address;
	struct triad_code *code;	/* for TRIAD_ASK_CODE */
	struct triad_frame *frame;	/* for the answer to TRIAD_ASK_FRAME */
	const struct triad_call *call;	/* for TRIAD_ASK_CALL */
	bool taken;			/* the launcher has read it */
};

/* A uprobe at @offset of @file.  @skip is the instruction's length if the steps replace it. */
struct triad_probe {
	struct list_head node;
	struct triad_session *session;
	struct file *file;
	struct uprobe_consumer consumer;
	struct uprobe *uprobe;
	u64 offset;
	unsigned int skip;
	unsigned int steps;
	struct triad_step step[];
};

/* Something for a task to @run, with a reference to @session if that is set, and a range */
struct triad_work {
	struct list_head node;
	struct file *file;
	void (*run)(struct triad_work *work);
	struct triad_session *session;
	unsigned long start;
	unsigned long end;
};

/* session.c: who is watched, and asking the launcher */
struct triad_session *triad_session_open(struct triad_dax *dax,
					 const struct triad_session_config *config);
void triad_session_close(struct triad_session *session);
struct triad_session *triad_session_of(struct task_struct *task, u32 flag);
struct triad_session *triad_session_get(struct task_struct *task, u32 flag);
void triad_session_put(struct triad_session *session);
bool triad_session_covers(struct triad_session *session, struct task_struct *task);
void triad_session_ask(struct triad_session *session, struct triad_asked *question);
void triad_session_lock_and_ask(struct triad_session *session, struct triad_asked *question);
void triad_session_report(struct triad_session *session, struct triad_session_report *report);
void triad_sessions_set_incomplete(void);
bool triad_watch_grants_sync(void);
void triad_watch_sync(void);

/* tracepoints.c: hearing of watched threads' system calls, page faults and exits */
int triad_tracepoints_get(u32 flags);
void triad_tracepoints_put(u32 flags);
void triad_tracepoints_sync(void);

/* syscalls.c: what has to be done after a system call */
void triad_on_syscall_exit(void *unused, struct pt_regs *regs, long ret);

/* stores.c: single-stepping a watched thread over each store */
void triad_on_page_fault(void *unused, unsigned long addr, struct pt_regs *regs,
			 unsigned long error_code);
bool triad_stores_on_trap(struct pt_regs *regs);
void triad_stores_end(struct triad_work *work);

/* unwind.c: watched threads' call stacks */
void triad_unwind(struct triad_session *session, const struct pt_regs *regs, unsigned long ip,
		  struct triad_stack *stack);
void triad_unwind_forget(struct triad_session *session);

/* mappings.c: checking that a process's code has its breakpoints */
bool triad_maps_dax(unsigned long start, unsigned long end);
void triad_check_code(struct triad_session *session, unsigned long start, unsigned long end,
		      bool dropped);
void triad_restore_breakpoints(struct task_struct *task, struct mm_struct *mm);

/* code.c: a session's files of code, and the probes in them */
void triad_code_learn(struct triad_session *session, const struct triad_text *text);
int triad_code_add_site(struct triad_code *code, const struct triad_site *site);
int triad_code_arm(struct triad_session *session, const struct triad_text *text);
void triad_code_forget(struct triad_session *session, bool all);

/* steps.c: what a probe does */
bool triad_find_page(struct triad_dax *dax, unsigned long addr, u64 *page);
void triad_steps_take(const struct triad_probe *probe, struct pt_regs *regs);
void triad_steps_fence(struct triad_session *session, enum triad_cause cause,
		       const struct triad_stack *stack);
void triad_steps_on_trap(void);
void triad_steps_thread_exits(struct triad_session *session);
void triad_steps_end_session(struct triad_session *session);

/* task_work.c: getting from atomic context to where a task may sleep */
struct triad_work *triad_work_alloc(size_t size);
void triad_work_queue(struct triad_work *work);
void triad_work_add(struct triad_session *session, void (*run)(struct triad_work *work),
		    unsigned long start, unsigned long len);
void triad_work_keep_spares(bool keep);

#endif /* _TRIAD_WATCH_H */
