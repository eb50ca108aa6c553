// SPDX-License-Identifier: GPL-2.0
/*
 * From power-on to the first transaction the media is unconfirmed: it may be an old
 * copy, and the user may yet put the right one back.  The head of
 * controller/controller.h defines the terms.
 *
 * Recovery cannot always tell: it does not read all of the media, and replaying the log
 * makes a wrong path look right.  Even if all verifies, the user may restore a copy
 * that they took after the crash.  So the chip (the processor's trusted persistent
 * registers) keeps all that is needed to recover such a copy: the log (log.c), the dirty
 * table (persist/dirty.c), the root table (persist/roots.c) and the name of the scheme
 * that wrote the media.  The first transaction changes a root, after which no other media
 * can match the chip.  Just before it, this file empties the log and the dirty table.  If
 * another scheme was chosen meanwhile, it also empties the root table and stores the name.
 */

#include <linux/string.h>
#include <asm/barrier.h>

#include "../persist/chip.h"
#include "../persist/gate.h"
#include "../tree/forest.h"
#include "confirm.h"

/* Recovery has left every level current, so the power may fail anywhere in here. */
static void drop_recovery_state(struct triad_ctl *ctl)
{
	struct triad_chip_state *state = &ctl->state;
	unsigned int i;

	for (i = 0; i < TRIAD_LOG_SLOTS; i++)
		if (le64_to_cpu(ctl->chip->log[i].state) != TRIAD_LOG_FREE)
			triad_gate_store_word(ctl, &ctl->chip->log[i].state, TRIAD_LOG_FREE);
	triad_dirty_clear(ctl);

	if (!triad_chip_fit_tables(ctl) && !ctl->next_scheme[0])
		return;
	if (ctl->next_scheme[0]) {
		triad_forest_dissolve(&ctl->region[TRIAD_PERSISTENT]);
		memcpy(state->scheme, ctl->next_scheme, sizeof(state->scheme));
	}
	triad_chip_commit_state(ctl);
	if (triad_powered(ctl))
		ctl->next_scheme[0] = '\0';
}

void __triad_confirm_media(struct triad_ctl *ctl)
{
	mutex_lock(&ctl->meta_lock);
	if (ctl->media_unconfirmed)
		drop_recovery_state(ctl);
	/* Pairs with the acquire in triad_confirm_media(). */
	smp_store_release(&ctl->media_unconfirmed, false);
	mutex_unlock(&ctl->meta_lock);
}
