// SPDX-License-Identifier: GPL-2.0
/*
 * The first step of power-on: deciding whether media and chip (the processor's trusted
 * persistent registers) are a formatted pair, blank, or someone else's data, and
 * formatting them if that is allowed.  The memory ranges are the user's choice, so
 * foreign data is overwritten only on request.  The head of controller/controller.h
 * defines the terms.
 */

#include <linux/kernel.h>

#include "../datapath/log.h"
#include "../persist/chip.h"
#include "../persist/gate.h"
#include "../persist/roots.h"
#include "../persist/superblock.h"
#include "../scheme.h"
#include "identify.h"

static bool is_blank(const struct triad_region *region, unsigned int flags)
{
	return flags & TRIAD_KNOWN_BLANK || triad_gate_is_blank(region);
}

/* The non-persistent range needs no format, but a wrong address could hold foreign data. */
static int check_volatile(struct triad_ctl *ctl, unsigned int flags)
{
	struct triad_region *region = &ctl->region[TRIAD_VOLATILE];
	unsigned int copy;

	if (!region->geo.size || flags & (TRIAD_FORMAT_ALWAYS | TRIAD_FORMAT_VOLATILE))
		return 0;

	for (copy = 0; copy < TRIAD_SUPERBLOCKS; copy++)
		if (triad_superblock_claims(region, copy))
			return 0;
	if (is_blank(region, flags))
		return 0;

	pr_err("the non-persistent range holds data that is not ours; overwrite it with format_volatile=1, or do without with volatile=none\n");
	return -EMEDIUMTYPE;
}

/* The chip lacks our magic: may the device be formatted without format=1? */
static int check_unformatted(struct triad_ctl *ctl, unsigned int flags)
{
	struct triad_region *region = &ctl->region[TRIAD_PERSISTENT];
	struct triad_superblock sb;

	if (triad_superblock_load(region, 0, &sb) || triad_superblock_load(region, 1, &sb)) {
		pr_err("the media is formatted but its chip is %s; restore the chip and the layout it had, or give up the data with format=1\n",
		       triad_chip_is_blank(ctl) ? "missing" : "damaged");
		return -EUCLEAN;
	}
	if (!triad_chip_is_blank(ctl) || !is_blank(region, flags)) {
		pr_err("unformatted: the %s range holds data that is not ours; choose another, or overwrite it with format=1\n",
		       triad_chip_is_blank(ctl) ? "persistent" : "processor");
		return -ENOMEDIUM;
	}
	if (!(flags & TRIAD_FORMAT_IF_BLANK)) {
		pr_err("unformatted: media and chip are blank; loading the module formats them\n");
		return -ENOMEDIUM;
	}
	return 0;
}

/* Finish an interrupted format only on the media that it began on, or on a blank one. */
static int check_half_formatted(struct triad_ctl *ctl, unsigned int flags)
{
	struct triad_region *region = &ctl->region[TRIAD_PERSISTENT];
	struct triad_superblock sb;

	if ((triad_superblock_load(region, 0, &sb) && triad_chip_was_formatting(ctl, &sb)) ||
	    is_blank(region, flags))
		return 0;
	pr_err("a format was cut short, and the media holds data that it may not have been meant for; pair media and chip again, or overwrite it with format=1\n");
	return -EMEDIUMTYPE;
}

/*
 * Only the metadata is zeroed, from the first counter to the end of the last table: a
 * 64-byte line whose encryption counter is 0 reads as zeros, whatever it holds.
 */
static int format(struct triad_ctl *ctl, const u8 *key, unsigned int flags)
{
	struct triad_region *region = &ctl->region[TRIAD_PERSISTENT];
	const struct triad_geometry *geo = &region->geo;
	struct triad_superblock old;
	int err;

	triad_superblock_load(region, 0, &old);
	err = triad_chip_begin_format(ctl, key, &old) ?: triad_superblock_build(region);
	if (err)
		return err;

	if (!(flags & TRIAD_KNOWN_BLANK))
		triad_gate_clear(region, geo->offset[0],
				 triad_shadow_offset(geo, geo->shadow_slots) - geo->offset[0]);
	triad_superblock_write(region);
	triad_chip_finish_format(ctl);
	return triad_powered(ctl) ? 0 : -EIO;
}

/*
 * Read and check each part of the chip, writing nothing.  Then work out which superblock
 * this chip's media must have, and compare it with the media's.
 */
static int load(struct triad_ctl *ctl, const u8 *key)
{
	struct triad_region *region = &ctl->region[TRIAD_PERSISTENT];

	return triad_chip_load(ctl, key) ?:
	       triad_scheme_restore(ctl) ?:
	       triad_roots_load(region) ?:
	       triad_log_check(ctl) ?:
	       triad_superblock_build(region) ?:
	       triad_superblock_check(region);
}

/*
 * Load the chip and check that the media is its own, formatting both first if
 * @flags allow.  Whatever is refused is refused before the first store.
 */
int triad_identify(struct triad_ctl *ctl, const u8 *key, unsigned int flags, bool *formatted)
{
	struct triad_region *other = &ctl->region[TRIAD_VOLATILE];
	u64 magic = le64_to_cpu(ctl->chip->header.magic);
	int err;

	*formatted = magic != TRIAD_CHIP_MAGIC || flags & TRIAD_FORMAT_ALWAYS;
	if (!*formatted)
		err = load(ctl, key);
	else if (flags & TRIAD_FORMAT_ALWAYS)
		err = 0;
	else if (magic == TRIAD_FORMATTING_MAGIC && flags & TRIAD_FORMAT_IF_BLANK)
		err = check_half_formatted(ctl, flags);
	else
		err = check_unformatted(ctl, flags);

	err = err ?: check_volatile(ctl, flags);
	if (!err && *formatted)
		err = format(ctl, key, flags) ?: load(ctl, key);
	if (err || !other->geo.size)
		return err;

	err = triad_superblock_build(other);
	if (!err)
		triad_superblock_write(other);
	return err;
}
