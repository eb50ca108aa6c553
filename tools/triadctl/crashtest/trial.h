/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _TRIADCTL_TRIAL_H
#define _TRIADCTL_TRIAL_H

#include <linux/types.h>

/**
 * struct trial_plan - the user's commands, and how to cut the power
 * @setup: optional; makes the starting state
 * @run: the program under test
 * @check: exits with 0 if what it finds is sound
 * @arguments: $1 and on of all three; ended by NULL
 * @timeout_ms: for each command
 * @untidy: tear the last store, and let unflushed lines land
 * @seed: determines how
 */
struct trial_plan {
	const char *setup;
	const char *run;
	const char *check;
	char **arguments;
	u64 timeout_ms;
	bool untidy;
	u64 seed;
};

void trial_prepare(const struct trial_plan *plan);
u64 trial_count_stores(const struct trial_plan *plan);
const char *trial_crash_at(const struct trial_plan *plan, u64 point);
const char *trial_check_output(void);

u64 mix_bits(u64 value);

#endif
