// SPDX-License-Identifier: GPL-2.0
/*
 * Changing the persistent region's keys while it is in use.  The head of
 * controller/controller.h defines the terms.
 *
 * There are two key slots, and a page's major says which it is under.  Starting a rekey
 * puts new keys in the idle slot and makes it current; any write then moves its page
 * there, and triad_rekey_step() moves the others.  At the end the old keys are erased.
 * No progress is stored: after a crash it starts over, and skips the pages that have
 * moved.
 */

#include <linux/kernel.h>

#include "../persist/chip.h"
#include "../persist/gate.h"
#include "../persist/keys.h"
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
	ctl->rekey = (struct triad_rekey) { .key_is_new = true, .requested = ctl->rekey.requested };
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
	if (ctl->rekey.again)
		return begin(ctl);
	triad_chip_commit_flag(ctl, TRIAD_STATE_REKEYING, false);
	ctl->rekey.requested = false;
	return 0;
}

/*
 * Damage may mean that an old copy of the media was put in.  Going on without a user's
 * request would move pages on that copy, and erase the keys that the right one needs.
 */
static bool must_pause(struct triad_ctl *ctl)
{
	const struct triad_chip_damage *damage = &ctl->region[TRIAD_PERSISTENT].damage;
	struct triad_rekey *rekey = &ctl->rekey;

	if (!rekey->requested && !rekey->paused &&
	    (READ_ONCE(damage->count) || READ_ONCE(damage->flags))) {
		rekey->paused = true;
		pr_warn("rekey paused: part of the media is unverifiable; put the right media back, or write 1 to rekey to give that part up\n");
	}
	return rekey->paused;
}

/*
 * A user's request must end in a key that no copy of the device has.  A rekey that began
 * before power-on may have had its key copied, so a second rekey is set to follow it.  The
 * second has to wait, as the first uses both key slots.
 */
static int start(struct triad_ctl *ctl)
{
	struct triad_rekey *rekey = &ctl->rekey;
	bool stopped = rekey->error;

	rekey->error = 0;
	if (!triad_has_flag(ctl, TRIAD_STATE_REKEYING)) {
		rekey->requested = true;
		return begin(ctl);
	}

	if (must_pause(ctl)) {
		rekey->paused = false;
		rekey->requested = true;
	} else if (!stopped && (rekey->key_is_new || rekey->again)) {
		return -EBUSY;
	}
	rekey->again = !rekey->key_is_new;
	return 0;
}

/* Ask for new keys, and let a rekey that has paused or failed go on. */
int triad_rekey_start(struct triad_ctl *ctl)
{
	return triad_quiesce(ctl) ?: triad_resume(ctl, start(ctl));
}

/* With ctl->control held: run @change with everything locked. */
static int exclusively(struct triad_ctl *ctl, int (*change)(struct triad_ctl *ctl))
{
	int err;

	triad_lock_cpu_ctxs(ctl);
	mutex_lock(&ctl->meta_lock);
	err = change(ctl);
	mutex_unlock(&ctl->meta_lock);
	triad_unlock_cpu_ctxs(ctl);
	return triad_powered(ctl) ? err : -EIO;
}

static int step(struct triad_ctl *ctl)
{
	struct triad_region *region = &ctl->region[TRIAD_PERSISTENT];
	struct triad_rekey *rekey = &ctl->rekey;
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

	/* Without a request, verify all of an unconfirmed media before changing any. */
	if (!rekey->requested && READ_ONCE(ctl->media_unconfirmed) &&
	    rekey->checked < region->geo.pages) {
		err = triad_op_begin(&op, region, rekey->checked);
		if (err)
			return err;
		rekey->checked = triad_page_scrub(&op);
		return triad_op_end(&op, 1);
	}
	if (rekey->moved == region->geo.pages)
		return exclusively(ctl, finish) ?: 1;

	err = triad_op_begin(&op, region, rekey->moved) ?:
	      triad_op_end(&op, triad_page_rekey(&op, &next));
	if (err)
		return err;
	rekey->moved = next;
	return 1;
}

/*
 * Do a little of a rekey that is under way, or due because half of the majors have been
 * handed out (TRIAD_MAJOR_REKEY).  Returns 1 while there is more, and 0 when there is none
 * or it has paused.
 */
int triad_rekey_step(struct triad_ctl *ctl)
{
	int ret;

	mutex_lock(&ctl->control);
	ret = step(ctl);
	ctl->rekey.error = ret < 0 && triad_powered(ctl) ? ret : 0;
	mutex_unlock(&ctl->control);
	return ret;
}
