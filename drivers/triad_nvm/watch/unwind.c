// SPDX-License-Identifier: GPL-2.0
/*
 * Unwinding the call stack of a watched thread, so that crashtest can sort crash states by
 * the code that led to them, and name that code.
 *
 * Few programs keep frame pointers, and the module does not parse their DWARF tables.
 * So the first time that an instruction turns up on a stack, triadctl is asked how
 * large its frame is.  The answer is kept for the session.  A long run passes through the
 * same few hundred places again and again, and each stack then costs only a few loads.
 */

#include <linux/file.h>
#include <linux/fs.h>
#include <linux/jhash.h>
#include <linux/ptrace.h>
#include <linux/slab.h>
#include <linux/uaccess.h>

#include "watch.h"

/* An instruction in a file, which is named and not held, as it may be deleted */
struct location {
	u64 inode;
	u64 offset;
	u32 device;
	u32 generation;
};

struct known_frame {
	struct hlist_node node;
	struct location location;
	struct triad_frame frame;
};

/* Returns the file that is mapped at @ip, with a reference, or NULL. */
static struct file *locate(unsigned long ip, struct location *location)
{
	struct vm_area_struct *vma;
	struct file *file = NULL;

	mmap_read_lock(current->mm);
	vma = vma_lookup(current->mm, ip);
	if (vma && vma->vm_file && vma->vm_flags & VM_EXEC) {
		file = get_file(vma->vm_file);
		*location = (struct location) {
			.inode = file_inode(file)->i_ino,
			.offset = ((u64)vma->vm_pgoff << PAGE_SHIFT) + ip - vma->vm_start,
			.device = file_inode(file)->i_sb->s_dev,
			.generation = file_inode(file)->i_generation,
		};
	}
	mmap_read_unlock(current->mm);
	return file;
}

static u32 hash_of(const struct location *location)
{
	return jhash_2words(location->inode, location->offset, 0);
}

/* Entries are only added, and last as long as the session. */
static const struct triad_frame *look_up(struct triad_session *session,
					 const struct location *location)
{
	struct known_frame *known;

	rcu_read_lock();
	hash_for_each_possible_rcu(session->frames, known, node, hash_of(location))
		if (!memcmp(&known->location, location, sizeof(*location)))
			break;
	rcu_read_unlock();
	return known ? &known->frame : NULL;
}

/* Two threads may both ask, and then add equal entries. */
static const struct triad_frame *ask(struct triad_session *session, struct file *file,
				     const struct location *location)
{
	struct known_frame *known = kzalloc(sizeof(*known), GFP_KERNEL);
	struct triad_asked question = {
		.kind = TRIAD_ASK_FRAME, .file = file, .address = location->offset
	};

	if (!known || mutex_lock_killable(&session->ask_lock)) {
		kfree(known);
		return NULL;
	}
	known->location = *location;
	question.frame = &known->frame;
	triad_session_ask(session, &question);
	if (known->frame.id) {
		hash_add_rcu(session->frames, &known->node, hash_of(location));
	} else {
		kfree(known);
		known = NULL;
	}
	mutex_unlock(&session->ask_lock);
	return known ? &known->frame : NULL;
}

static const struct triad_frame *frame_at(struct triad_session *session, unsigned long ip)
{
	const struct triad_frame *frame;
	struct location location;
	struct file *file = locate(ip, &location);

	if (!file)
		return NULL;
	frame = look_up(session, &location) ?: ask(session, file, &location);
	fput(file);
	return frame;
}

/**
 * triad_unwind - find the current thread's call stack
 * @session: its session
 * @regs: its registers
 * @ip: an address within the instruction that it is at
 * @stack: filled in; it ends early at code that has no file or no unwind information
 *
 * This may wait for the launcher, so the thread must hold no lock of a file system.
 */
void triad_unwind(struct triad_session *session, const struct pt_regs *regs, unsigned long ip,
		  struct triad_stack *stack)
{
	unsigned long sp = regs->sp, bp = regs->bp, caller_sp;
	const struct triad_frame *frame;
	unsigned int depth;

	memset(stack, 0, sizeof(*stack));
	for (depth = 0; current->mm && depth < TRIAD_STACK_DEPTH; depth++) {
		frame = frame_at(session, ip);
		if (!frame)
			return;
		stack->frame[depth] = frame->id;

		caller_sp = (frame->base == TRIAD_FRAME_BP ? bp : sp) + frame->size;
		if (frame->base == TRIAD_FRAME_LAST || caller_sp <= sp ||
		    get_user(ip, (unsigned long __user *)caller_sp - 1))
			return;
		if (frame->bp_offset &&
		    get_user(bp, (unsigned long __user *)(caller_sp + frame->bp_offset)))
			return;
		sp = caller_sp;
		/* A return address may lie beyond the caller's end; the call itself does not. */
		ip--;
	}
}

void triad_unwind_forget(struct triad_session *session)
{
	struct known_frame *known;
	struct hlist_node *next;
	unsigned int bucket;

	hash_for_each_safe(session->frames, bucket, next, known, node)
		kfree(known);
}
