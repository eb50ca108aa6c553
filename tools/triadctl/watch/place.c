// SPDX-License-Identifier: GPL-2.0
/*
 * Choosing where in a function to put uprobes, and which steps the module is to take at
 * each; include/triad_nvm/watch.h lists the steps.
 *
 * Flushes and fences are probed themselves.  But the kernel cannot probe an instruction
 * with a VEX, EVEX or lock prefix, nor a system call, so others have to stand in:
 *
 *	1: vmovntdq %ymm0, (%rdi)
 *	   vmovntdq %ymm1, 32(%rdi)
 *	   add $64, %rdi		write back 64 bytes at %rdi, which is not yet changed
 *	   dec %ecx
 *	   jnz 1b			if it is not taken, a fence
 *	   lock incl (%rsi)
 *
 * A store is seen from an instruction after it, and a locked instruction from those that
 * lead to it, since its own store comes after the lines that it orders.
 */

#include <stdlib.h>
#include <linux/kernel.h>

#include "decode.h"
#include "lib/bitmap.h"
#include "lib/text.h"
#include "sites.h"

/* How many instructions ahead to look for a site.  Each may add a step there; 4 are spare. */
#define LOOK_AHEAD	(TRIAD_SITE_STEPS - 4)

struct function {
	struct insn *first;
	struct insn *end;
	bool has_indirect_jump;
	struct sites *sites;
};

static const struct triad_step no_memory = {
	.size = 1, .base = TRIAD_REG_NONE, .index = TRIAD_REG_NONE
};

/*
 * Add a step at @site that stands for @insn, or if that is NULL, for what follows @site.
 * A site's steps are taken in the order of their instructions, and those for NULL last.
 */
static struct triad_step *add_step(struct sites *sites, const struct insn *site,
				   const struct insn *insn, enum triad_step_kind kind, u8 when)
{
	bool has_address = kind == TRIAD_STEP_FLUSH || kind == TRIAD_STEP_WRITE_BACK ||
			   kind == TRIAD_STEP_LATER_STORE;
	struct placed_step placed = {
		.offset = site->offset,
		.order = insn ? insn->offset : ~0ULL,
		.sequence = sites->count,
		.step = has_address ? insn->operand : no_memory,
	};

	if (has_address && !insn->stores)
		placed.step.size = 1;
	if (placed.step.base == TRIAD_REG_SITE)
		placed.step.displacement -= site->offset;
	placed.step.kind = kind;
	placed.step.when = when;

	*APPEND(sites->steps, sites->count) = placed;
	return &sites->steps[sites->count - 1].step;
}

/* The same for an @insn before @site.  Any jump that lands between the two cancels the step. */
static void add_step_behind(struct function *function, const struct insn *site,
			    const struct insn *insn, enum triad_step_kind kind)
{
	const struct insn *jump;
	u8 behind = 0;

	for (jump = function->first; jump < function->end; jump++) {
		if (jump->flow != JUMPS || !jump->probeable || jump->branch <= insn->offset ||
		    jump->branch > site->offset)
			continue;
		add_step(function->sites, jump, NULL, TRIAD_STEP_JUMP, jump->when)->displacement =
			jump->branch - jump->offset;
		behind = min(site->offset - insn->offset, 255);
	}
	add_step(function->sites, site, insn, kind, TRIAD_WHEN_BEFORE)->behind = behind;
}

static u32 address_registers(const struct insn *insn)
{
	return (1U << insn->operand.base | 1U << insn->operand.index) & 0xffff;
}

/* The first instruction after @insn that takes a probe, if it finds @registers as they were */
static const struct insn *next_probeable(const struct insn *insn, const struct insn *end,
					 u32 registers)
{
	const struct insn *next;

	for (next = insn + 1; next < end && next - insn < LOOK_AHEAD; next++) {
		if (next->probeable)
			return next;
		if (next->flow != CONTINUES || next->writes & registers)
			break;
	}
	return NULL;
}

/*
 * The last instruction after the store @insn that takes a probe, so that a run of non-temporal
 * stores shares one site; or NULL.  The search stops before a jump's target, and at a branch,
 * flush, fence, ordinary store or change to @insn's address registers.
 */
static const struct insn *end_of_run(const struct insn *insn, const struct insn *end)
{
	const struct insn *next, *last = NULL;

	for (next = insn + 1; next < end && next - insn < LOOK_AHEAD && !next->target; next++) {
		last = next->probeable ? next : last;
		if (next->flow != CONTINUES || next->writes & address_registers(insn) ||
		    (next->role != NON_TEMPORAL && (next->role || next->stores)))
			break;
	}
	return last;
}

static bool place_write_back(struct function *function, const struct insn *insn,
			     enum triad_step_kind kind)
{
	const struct insn *site = insn->stores ? end_of_run(insn, function->end) : NULL;

	if (!insn->located)
		return false;
	if (site || insn->probeable) {
		add_step(function->sites, site ?: insn, insn, kind,
			 !site && insn->stores ? TRIAD_WHEN_AFTER : TRIAD_WHEN_BEFORE);
		return true;
	}
	/* That includes a clflush that an assembler has padded with a DS prefix. */
	site = next_probeable(insn, function->end, address_registers(insn));
	if (site)
		add_step_behind(function, site, insn, kind);
	return site;
}

/* Put a fence on each way that leads to @insn.  False if there may be one that has none. */
static bool fence_ways_to(struct function *function, const struct insn *insn)
{
	bool all = !insn->entered && !function->has_indirect_jump;
	const struct insn *from;

	for (from = function->first; insn->target && from < function->end; from++) {
		if (from->branch != insn->offset)
			continue;
		if (from->flow == JUMPS && from->probeable)
			add_step(function->sites, from, NULL, TRIAD_STEP_IMPLIED_FENCE, from->when);
		else
			all = false;
	}
	if (insn == function->first)
		return false;

	from = insn - 1;
	if (from->role == FENCE || from->role == IMPLIED_FENCE)
		return all;
	/* With no jump to it either, it is padding, or an exception's landing pad. */
	if (from->flow == STOPS || from->flow == JUMPS_ANYWHERE ||
	    (from->flow == JUMPS && from->when == TRIAD_WHEN_BEFORE))
		return all && insn->target;
	if (!from->probeable)
		return from->flow == CONTINUES && !from->role && !from->stores &&
		       fence_ways_to(function, from) && all;

	if (from->flow == JUMPS)
		add_step(function->sites, from, NULL, TRIAD_STEP_IMPLIED_FENCE,
			 TRIAD_WHEN_IF + ((from->when - TRIAD_WHEN_IF) ^ 1));
	else if (from->flow == CONTINUES)
		add_step(function->sites, from, NULL, TRIAD_STEP_IMPLIED_FENCE,
			 from->stores && !from->on_stack ? TRIAD_WHEN_AFTER : TRIAD_WHEN_BEFORE);
	return all && from->flow != COMES_BACK;
}

/*
 * Where a way to the fence @insn has no probe, as at the start of a function or after a
 * call, it is seen late, from the next instruction that takes one.  The stores up to there
 * are named, so that the recorder does not take them for earlier than the fence.
 */
static bool fence_late(struct function *function, const struct insn *insn)
{
	const struct insn *site = next_probeable(insn, function->end, 0), *store;
	u32 changed = 0;

	if (!site)
		return false;
	for (store = site - 1; store >= insn; store--) {
		bool known;

		changed |= store->writes;
		if (!store->stores || store->on_stack)
			continue;
		known = store->located && !(changed & address_registers(store));
		add_step(function->sites, site, store,
			 known ? TRIAD_STEP_LATER_STORE : TRIAD_STEP_UNKNOWN_STORE,
			 TRIAD_WHEN_BEFORE);
		function->sites->steps[function->sites->count - 1].order = insn->offset;
	}
	add_step_behind(function, site, insn, TRIAD_STEP_IMPLIED_FENCE);
	return true;
}

static bool place(struct function *function, const struct insn *insn)
{
	switch (insn->role) {
	case CLFLUSH:
		return place_write_back(function, insn, TRIAD_STEP_FLUSH);
	case WRITE_BACK:
	case NON_TEMPORAL:
		return place_write_back(function, insn, TRIAD_STEP_WRITE_BACK);
	case FENCE:
	case IMPLIED_FENCE:
		if (insn->role == IMPLIED_FENCE && !function->sites->all_fences)
			return true;
		if (!insn->probeable)
			return fence_ways_to(function, insn) || fence_late(function, insn);
		add_step(function->sites, insn, insn,
			 insn->role == FENCE ? TRIAD_STEP_FENCE : TRIAD_STEP_IMPLIED_FENCE,
			 TRIAD_WHEN_BEFORE);
		return true;
	default:
		return true;
	}
}

static int compare_offset(const void *key, const void *member)
{
	u64 a = *(const u64 *)key, b = ((const struct insn *)member)->offset;

	return (a > b) - (a < b);
}

/*
 * @entries has a bit for each offset that another function may jump to.  Returns false,
 * with nothing added, unless the whole range decodes: a probe in data would corrupt the data.
 */
bool place_in_function(const u8 *file, u64 start, u64 end, const u64 *entries, struct sites *sites)
{
	struct function function = { .sites = sites };
	struct insn *first = NULL, *insn, *target;
	size_t count = 0, len = 1;

	for (; start < end && len; start += len)
		len = decode_insn(file, start, end, APPEND(first, count));
	function.first = first;
	function.end = first + count;

	for (insn = first; len && insn < function.end; insn++) {
		target = bsearch(&insn->branch, first, count, sizeof(*first), compare_offset);
		if (target)
			target->target = true;
		insn->entered = bitmap_has(entries, insn->offset);
		insn->target |= insn->entered;
		function.has_indirect_jump |= insn->flow == JUMPS_ANYWHERE;
	}
	for (insn = first; len && insn < function.end; insn++)
		if (!place(&function, insn))
			count_miss(&sites->unprobed, insn->offset);
	free(first);
	return len;
}
