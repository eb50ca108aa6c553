// SPDX-License-Identifier: GPL-2.0
/*
 * Changing the persistent region's keys, online.
 *
 * A page's major says which of two key slots it is under.  Starting a rekey puts
 * new keys in the idle slot and makes it current; any write then moves its page
 * there, and triad_rekey_step() moves the others.  The counters are all the
 * progress there is, so after a crash it starts over and skips what is done.
 */

#include <linux/kernel.h>

#include "chip.h"
#include "gate.h"
#include "keys.h"
#include "page.h"

/* With everything locked */
static int begin(struct triad_ctl *ctl)
{
	struct triad_region *region = &ctl->region[TRIAD_PERSISTENT];
	int err = triad_keys_replace(ctl, !region->key_slot);

	if (err)
		return err;

	region->key_slot = !region->key_slot;
	WRITE_ONCE(region->next_major, 1);
	ctl->rekey_page = 0;
	ctl->rekey_mode = TRIAD_REKEY_ASKED;
	ctl->state.major_limit = cpu_to_le64(1);
	ctl->state.generation = cpu_to_le64(le64_to_cpu(ctl->state.generation) + 1);
	triad_chip_commit_flag(ctl, TRIAD_STATE_REKEYING, true);
	return 0;
}

/* With everything locked */
static int finish(struct triad_ctl *ctl)
{
	int err = triad_keys_replace(ctl, !ctl->region[TRIAD_PERSISTENT].key_slot);

	if (err)
		return err;

	/* Twice, so that neither copy of the state keeps the old salt. */
	triad_chip_commit_state(ctl);
	triad_chip_commit_flag(ctl, TRIAD_STATE_REKEYING, false);
	return 0;
}

static int start(struct triad_ctl *ctl)
{
	if (!triad_has_flag(ctl, TRIAD_STATE_REKEYING))
		return begin(ctl);
	if (ctl->rekey_mode != TRIAD_REKEY_PAUSED)
		return -EBUSY;
	ctl->rekey_mode = TRIAD_REKEY_ASKED;
	return 0;
}

/* Begin a rekey, or let one that has paused go on. */
int triad_rekey_start(struct triad_ctl *ctl)
{
	return triad_quiesce(ctl) ?: triad_resume(ctl, start(ctl));
}

/*
 * A loss in the tree may mean the wrong media.  Going on unasked would then
 * move pages on that one, and erase the keys that the right one needs.
 */
static bool must_pause(struct triad_ctl *ctl)
{
	if (ctl->rekey_mode == TRIAD_REKEY_RESUMED && triad_has_flag(ctl, TRIAD_STATE_DEGRADED)) {
		ctl->rekey_mode = TRIAD_REKEY_PAUSED;
		pr_warn("rekey paused: part of the media is unverifiable; put the right media back, or write 1 to rekey to give that part up\n");
	}
	return ctl->rekey_mode == TRIAD_REKEY_PAUSED;
}

/* With ctl->control held: run @change with everything locked. */
static int exclusively(struct triad_ctl *ctl, int (*change)(struct triad_ctl *ctl))
{
	int err;

	triad_lock_lanes(ctl);
	mutex_lock(&ctl->meta_lock);
	err = change(ctl);
	mutex_unlock(&ctl->meta_lock);
	triad_unlock_lanes(ctl);
	return triad_powered(ctl) ? err : -EIO;
}

static int step(struct triad_ctl *ctl)
{
	struct triad_region *region = &ctl->region[TRIAD_PERSISTENT];
	struct triad_op op;
	u64 next;
	int err;

	if (!triad_powered(ctl))
		return -EIO;
	if (!triad_has_flag(ctl, TRIAD_STATE_REKEYING)) {
		if (READ_ONCE(region->next_major) <= TRIAD_MAJOR_REKEY)
			return 0;
		return exclusively(ctl, begin) ?: 1;
	}
	if (must_pause(ctl))
		return 0;
	if (ctl->rekey_page == region->geo.pages)
		return exclusively(ctl, finish) ?: 1;

	err = triad_op_begin(&op, region, ctl->rekey_page) ?:
	      triad_op_end(&op, triad_page_rekey(&op, &next));
	if (err)
		return err;
	ctl->rekey_page = next;
	return 1;
}

/*
 * Do a little of a rekey that is under way, or due because the major counter
 * has overflowed.  Returns 1 while there is more, and 0 when there is none or
 * it has paused.
 */
int triad_rekey_step(struct triad_ctl *ctl)
{
	int ret;

	mutex_lock(&ctl->control);
	ret = step(ctl);
	mutex_unlock(&ctl->control);
	return ret;
}
