/* SPDX-License-Identifier: GPL-2.0 */
/* An x86-64 instruction, reduced to what placing probes needs to know; see decode.c. */
#ifndef _TRIADCTL_DECODE_H
#define _TRIADCTL_DECODE_H

#include <linux/types.h>
#include <triad_nvm/watch.h>

enum role {
	PLAIN,
	CLFLUSH,
	WRITE_BACK,	/* clwb and clflushopt */
	NON_TEMPORAL,	/* a store that bypasses the cache */
	FENCE,		/* sfence and mfence */
	IMPLIED_FENCE,	/* a locked instruction, xchg, a system call, cpuid */
};

enum flow {
	CONTINUES,	/* with the next instruction */
	JUMPS,		/* to @branch, if @when holds */
	JUMPS_ANYWHERE,	/* through a register or memory */
	STOPS,		/* it returns or traps */
	COMES_BACK,	/* a call, or anything else after which the next one may run */
};

/**
 * struct insn - an instruction
 * @offset: in the file
 * @branch: where it may jump, or 0
 * @role: what it does for persistence
 * @flow: which instruction runs after it
 * @when: a jump's condition, as in a step
 * @probeable: it can have a uprobe
 * @target: something jumps here
 * @entered: something outside the function does
 * @stores: it writes memory
 * @on_stack: the memory is on the stack, or thread-local
 * @located: @operand gives the address, which is 64 bits wide and not relative to FS or GS
 * @writes: a bit for each general register that it changes
 * @operand: its memory; with TRIAD_REG_SITE, counted from the start of the file
 */
struct insn {
	u64 offset;
	u64 branch;
	enum role role;
	enum flow flow;
	u8 when;
	bool probeable;
	bool target;
	bool entered;
	bool stores;
	bool on_stack;
	bool located;
	u32 writes;
	struct triad_step operand;
};

/* Which instructions next_candidate() looks for; each value includes those before it. */
enum candidates { FLUSHES_AND_FENCES, LOCKS_TOO, ALL_IMPLIED_FENCES };

/* next_candidate() reads this far past its end. */
#define CANDIDATE_OVERRUN	8

/* Offsets are those of @file. */
u64 next_candidate(const u8 *file, u64 offset, u64 end, enum candidates wanted);
unsigned int decode_insn(const u8 *file, u64 offset, u64 end, struct insn *to);
bool looks_like_site(const u8 *file, u64 start, u64 candidate, u64 end);

#endif
