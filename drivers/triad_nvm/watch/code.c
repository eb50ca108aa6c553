// SPDX-License-Identifier: GPL-2.0
/*
 * The files of code that a session knows, and the uprobes in them.
 *
 * When a watched process first needs a file, the launcher (triadctl) decodes it and names
 * its sites: the instructions to probe, each with the steps (steps.c) to take there.
 * The kernel then puts a breakpoint on each, in watched processes only.  The sites are
 * right only for the bytes that were decoded, so nobody may write the file meanwhile.
 * It is forgotten, and can be written again, once no process has it mapped.
 */

#include <linux/file.h>
#include <linux/fs.h>
#include <linux/sched/signal.h>
#include <linux/slab.h>
#include <asm/insn.h>
#include <asm/text-patching.h>

#include "compat.h"
#include "watch.h"

/**
 * struct triad_code - a file of code
 * @node: in the session's list
 * @session: the session
 * @file: held
 * @probes: the last site first
 * @frozen: writing it is denied; not so if it was open for writing already
 * @complete: the launcher has named all its sites, so @probes no longer changes
 */
struct triad_code {
	struct list_head node;
	struct triad_session *session;
	struct file *file;
	struct list_head probes;
	bool frozen;
	bool complete;
};

/* The kernel asks this before it puts a breakpoint in @mm. */
static bool is_watched(TRIAD_UPROBE_FILTER_ARGS)
{
	struct triad_probe *probe = container_of(consumer, struct triad_probe, consumer);
	struct task_struct *process, *thread;
	bool watched = false;

	if (mm == current->mm)
		return triad_session_covers(probe->session, current);

	rcu_read_lock();
	for_each_process_thread(process, thread)
		if (READ_ONCE(thread->mm) == mm)
			watched |= triad_session_covers(probe->session, thread);
	rcu_read_unlock();
	return watched;
}

/* The breakpoint may be another session's, or a tracer's. */
static int on_hit(TRIAD_UPROBE_HANDLER_ARGS)
{
	struct triad_probe *probe = container_of(consumer, struct triad_probe, consumer);

	if (triad_session_covers(probe->session, current))
		triad_steps_take(probe, regs);
	return 0;
}

/* Returns the new probe, which has no steps yet but room for @steps. */
static struct triad_probe *alloc_probe(struct triad_code *code, u64 offset, unsigned int steps)
{
	struct triad_probe *probe = kzalloc(struct_size(probe, step, steps), GFP_KERNEL);

	if (probe) {
		probe->session = code->session;
		probe->file = code->file;
		probe->offset = offset;
	}
	return probe;
}

/* Register @probe and add it to @list, or else free it. */
static int attach(struct triad_probe *probe, struct list_head *list)
{
	int err;

	probe->consumer.handler = on_hit;
	probe->consumer.filter = is_watched;
	probe->uprobe = triad_uprobe_register(file_inode(probe->file), probe->offset,
					      &probe->consumer);
	err = PTR_ERR_OR_ZERO(probe->uprobe);
	if (err)
		kfree(probe);
	else
		list_add(&probe->node, list);
	return err == -ENOTSUPP ? -EOPNOTSUPP : err;
}

static void detach_all(struct list_head *probes)
{
	struct triad_probe *probe, *next;

	list_for_each_entry(probe, probes, node) {
		triad_uprobe_unregister(probe->uprobe, file_inode(probe->file), probe->offset,
					&probe->consumer);
		cond_resched();
	}
	if (!list_empty(probes))
		triad_uprobe_sync();
	list_for_each_entry_safe(probe, next, probes, node)
		kfree(probe);
}

static bool step_is_valid(const struct triad_step *step)
{
	return step->kind < TRIAD_STEP_KINDS && step->when < TRIAD_WHEN_COUNT &&
	       step->base <= TRIAD_REG_NONE && step->index <= TRIAD_REG_NONE && step->scale <= 8 &&
	       step->size && step->size <= TRIAD_STEP_MAX_SIZE;
}

static bool has_step(const struct triad_probe *probe, enum triad_step_kind kind)
{
	unsigned int i;

	for (i = 0; i < probe->steps; i++)
		if (probe->step[i].kind == kind)
			return true;
	return false;
}

/*
 * Single-stepping an instruction costs several times what its probe does, so a flush or a
 * fence is skipped if one of @probe's steps stands for it.  Returns its length if the file
 * really has one there: [66] [REX] 0F AE, and a ModRM byte with /6 or /7.  A clwb that this
 * CPU lacks is left to raise SIGILL.
 */
static unsigned int length_to_skip(const struct triad_probe *probe)
{
	u8 bytes[MAX_INSN_SIZE] = {}, *at = bytes, mod, reg, rm;
	loff_t offset = probe->offset;
	bool prefixed;

	if (kernel_read(probe->file, bytes, sizeof(bytes), &offset) <= 0)
		return 0;
	prefixed = *at == 0x66;
	at += prefixed;
	at += (*at & 0xf0) == 0x40;
	mod = X86_MODRM_MOD(at[2]);
	reg = X86_MODRM_REG(at[2]);
	rm = X86_MODRM_RM(at[2]);
	if (at[0] != 0x0f || at[1] != 0xae || reg < 6)
		return 0;
	at += 3;

	if (mod == 3)
		return !prefixed && has_step(probe, TRIAD_STEP_FENCE) ? at - bytes : 0;
	if (reg == 6 && !(prefixed && boot_cpu_has(X86_FEATURE_CLWB)))
		return 0;
	if (!has_step(probe, prefixed ? TRIAD_STEP_WRITE_BACK : TRIAD_STEP_FLUSH))
		return 0;
	if (rm == 4)
		rm = X86_SIB_BASE(*at++);
	return at - bytes + (mod == 1 ? 1 : mod == 2 || rm == 5 ? 4 : 0);
}

int triad_code_add_site(struct triad_code *code, const struct triad_site *site)
{
	struct triad_probe *probe;
	unsigned int i;

	if (!site->steps || site->steps > TRIAD_SITE_STEPS || site->unused ||
	    site->offset >= i_size_read(file_inode(code->file)))
		return -EINVAL;
	for (i = 0; i < site->steps; i++)
		if (!step_is_valid(&site->step[i]))
			return -EINVAL;
	/* In rising order, so that none is there twice */
	probe = list_first_entry_or_null(&code->probes, struct triad_probe, node);
	if (probe && probe->offset >= site->offset)
		return -EINVAL;
	if (!code->frozen)
		return -ETXTBSY;

	probe = alloc_probe(code, site->offset, site->steps);
	if (!probe)
		return -ENOMEM;
	probe->steps = site->steps;
	memcpy(probe->step, site->step, site->steps * sizeof(*site->step));
	probe->skip = length_to_skip(probe);
	return attach(probe, &code->probes);
}

/* Forget the files that nobody has mapped; or @all, once no thread can be asking. */
void triad_code_forget(struct triad_session *session, bool all)
{
	struct triad_code *code, *next;
	LIST_HEAD(unused);
	LIST_HEAD(probes);

	mutex_lock(&session->files_lock);
	list_for_each_entry_safe(code, next, &session->files, node) {
		if (!all && code->complete && mapping_mapped(code->file->f_mapping))
			continue;
		list_splice(&code->probes, &probes);
		list_move(&code->node, &unused);
	}
	detach_all(&probes);

	list_for_each_entry_safe(code, next, &unused, node) {
		if (code->frozen)
			allow_write_access(code->file);
		fput(code->file);
		kfree(code);
	}
	mutex_unlock(&session->files_lock);
}

/* With @session->files_lock */
static struct triad_code *find_code(struct triad_session *session, struct file *file)
{
	struct triad_code *code;

	list_for_each_entry(code, &session->files, node)
		if (code->complete && file_inode(code->file) == file_inode(file))
			return code;
	return NULL;
}

/* With @session->ask_lock: have the launcher name the sites in @text's file, if it is new. */
void triad_code_learn(struct triad_session *session, const struct triad_text *text)
{
	struct triad_asked question = { .kind = TRIAD_ASK_CODE, .file = text->file };
	struct triad_code *code;

	mutex_lock(&session->files_lock);
	code = find_code(session, text->file);
	mutex_unlock(&session->files_lock);
	code = code ? NULL : kzalloc(sizeof(*code), GFP_KERNEL);
	if (!code)
		return;

	code->session = session;
	code->file = get_file(text->file);
	code->frozen = !deny_write_access(code->file);
	INIT_LIST_HEAD(&code->probes);
	question.code = code;
	triad_session_ask(session, &question);
	/* A thread that is killed may have got only some sites, so the next asks again. */
	code->complete = !fatal_signal_pending(current);

	mutex_lock(&session->files_lock);
	list_add(&code->node, &session->files);
	mutex_unlock(&session->files_lock);
	if (fatal_signal_pending(current))
		triad_code_forget(session, false);
}

/* A site that is not in @text, or no longer mapped, needs no breakpoint. */
static bool is_armed(const struct triad_probe *probe, const struct triad_text *text)
{
	u64 at = probe->offset - text->offset;
	u8 byte;

	return at >= text->end - text->start ||
	       access_process_vm(text->task, text->start + at, &byte, 1, FOLL_FORCE) != 1 ||
	       byte == INT3_INSN_OPCODE;
}

/*
 * The kernel has no call for modules that puts a lost breakpoint back.  But registering
 * a second probe at the same site does, and the breakpoint stays when that probe is removed.
 */
static int arm(struct triad_code *code, const struct triad_text *text)
{
	struct triad_probe *probe, *second;
	LIST_HEAD(seconds);
	int restored = 0;

	list_for_each_entry(probe, &code->probes, node) {
		if (is_armed(probe, text))
			continue;
		second = alloc_probe(code, probe->offset, 0);
		if (!second || attach(second, &seconds) || !is_armed(probe, text)) {
			restored = -EFAULT;
			break;
		}
		restored++;
	}
	detach_all(&seconds);
	return restored;
}

/**
 * triad_code_arm - put back the breakpoints that a mapping lacks
 * @session: the one that covers its process
 * @text: the mapping
 *
 * syscalls.c lists how breakpoints get lost.  A child also lacks those added during its fork.
 *
 * Return: how many were missing; -EFAULT if one still is, -ENOENT if the file is unknown.
 */
int triad_code_arm(struct triad_session *session, const struct triad_text *text)
{
	struct triad_code *code;
	int restored;

	mutex_lock(&session->files_lock);
	code = find_code(session, text->file);
	restored = code ? arm(code, text) : -ENOENT;
	mutex_unlock(&session->files_lock);
	return restored;
}
