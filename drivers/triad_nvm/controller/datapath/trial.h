/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _TRIAD_TRIAL_H
#define _TRIAD_TRIAL_H

#include <asm/barrier.h>

#include "../core.h"

void __triad_end_trial(struct triad_ctl *ctl);

/* Comes before each persistent transaction.  Takes meta_lock. */
static inline void triad_end_trial(struct triad_ctl *ctl)
{
	/* Pairs with the release at the trial's end: the slots are free before any is used. */
	if (unlikely(smp_load_acquire(&ctl->on_trial)))
		__triad_end_trial(ctl);
}

#endif /* _TRIAD_TRIAL_H */
