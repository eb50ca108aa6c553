/* SPDX-License-Identifier: GPL-2.0 */
/* The checks of triadctl doctor.  Each reports the problems that it sees with found(). */
#ifndef _TRIADCTL_DOCTOR_H
#define _TRIADCTL_DOCTOR_H

#include "system/machine.h"

enum severity {
	WARNING,	/* the device will work, but not fully */
	ERROR,
};

/**
 * struct finding - a problem, and how to fix it
 * @severity: whether it keeps the device from working
 * @id: a name that scripts can rely on
 * @problem: a sentence or two; newlines in it are printed as spaces
 * @fix: what to do about it, in the same form
 * @commands: shell commands that carry out the fix, if any do
 */
struct finding {
	enum severity severity;
	const char *id;
	const char *problem;
	const char *fix;
	const char *commands[3];
};

/**
 * struct doctor_ctx - what the checks share
 * @machine: the machine's memory and boot line
 * @loaded: the module is loaded, so skip the problems that only prevent loading
 * @persistent: the range that the driver would take; empty if that is unclear
 * @load: the command that should load the module
 * @errors: how many of the findings are errors
 * @findings: how many there are so far
 */
struct doctor_ctx {
	struct machine machine;
	bool loaded;
	struct span persistent;
	const char *load;
	unsigned int errors;
	unsigned int findings;
};

void report_finding(struct doctor_ctx *ctx, const struct finding *finding);

#define found(ctx, ...)	report_finding(ctx, &(struct finding) { __VA_ARGS__ })

/* Call the first three in this order: they share @persistent and @errors of struct doctor_ctx. */
void check_memmap(struct doctor_ctx *ctx);
void check_kernel(struct doctor_ctx *ctx);
void check_driver(struct doctor_ctx *ctx);
void check_block_sizes(struct doctor_ctx *ctx);
void check_mounts(struct doctor_ctx *ctx);

#endif
