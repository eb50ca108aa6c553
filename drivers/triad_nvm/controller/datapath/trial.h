/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _TRIAD_TRIAL_H
#define _TRIAD_TRIAL_H

#include "../core.h"

void triad_end_trial(struct triad_ctl *ctl);

#endif /* _TRIAD_TRIAL_H */
