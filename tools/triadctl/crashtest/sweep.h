/* SPDX-License-Identifier: GPL-2.0 */
/* Trying the crash states of a record, each of which is a "point"; see sweep.c. */
#ifndef _TRIADCTL_SWEEP_H
#define _TRIADCTL_SWEEP_H

#include "explain.h"
#include "judge.h"

/**
 * struct failure - a point that has failed
 * @point: its number
 * @count: how many points of its kind have failed, in all
 * @verdict: how
 * @state: its crash state
 * @recovery: if that passed, the state in which a cut of --recover failed; otherwise NULL
 * @reproducer: the command that tries it again
 */
struct failure {
	u64 point;
	u64 count;
	struct verdict verdict;
	struct explanation *state;
	struct explanation *recovery;
	const char *reproducer;
};

struct sweep {
	/* What to try; most fields are the options of the same name. */
	const struct record *record;
	const struct runner *runner;
	u64 atomic;		/* aligned bytes that land together */
	u64 cut_states;
	u64 seed;
	u64 sample;		/* unless 0, try no more points than this */
	u64 time_ms;		/* unless 0, begin no check after this long */
	u64 only_point;		/* unless 0, try this point alone */
	bool keep_going;
	bool keep_state;	/* leave the device as the last checker left it */
	bool untidy;		/* really cut the device's power before each check */
	const char *(*reproducer)(u64 point);
	void (*on_failure)(const struct failure *failure);	/* the first of each kind */

	/* The results */
	struct points points;
	u64 tried;		/* points, including those that repeat a state */
	u64 checked;		/* points that were written to the device */
	u64 failed;
	u64 kinds_covered;
	u64 recovery_checked;	/* states after a cut of --recover */
	u64 shrink_checks;
	struct failure **failures;
	size_t failure_count;
};

void sweep_run(struct sweep *sweep);

#endif
