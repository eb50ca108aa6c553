// SPDX-License-Identifier: GPL-2.0
/*
 * triadctl check: recover a private copy of a device's image files (see image/image.c), verify
 * every block of it (a "scrub"), and report the damage.  It runs the driver's controller code
 * in user space, so it needs no module.
 */

#include <string.h>

#include <linux/kernel.h>

#include "command.h"
#include "image/chunks.h"
#include "lib/message.h"
#include "lib/output.h"

struct scrub {
	struct pass pass;
	struct triad_ctl *ctl;
	u64 from;
};

static int scrub_chunk(struct pass *pass, const struct chunk *chunk)
{
	struct scrub *scrub = container_of(pass, struct scrub, pass);
	u64 pos = max(chunk->pos, scrub->from);
	int ret = 0;

	while (ret >= 0 && pos < chunk->pos + chunk->len)
		ret = triad_scrub_step(scrub->ctl, TRIAD_PERSISTENT, &pos);
	return min(ret, 0);
}

/* Chunks run in parallel.  Their order only decides which ranges a full damage list holds. */
static void scrub(struct image *image)
{
	struct scrub scrub = { { "check", scrub_chunk }, image->ctl };
	/* The step at position 0 resets the scrub's state, so it must precede the threads. */
	int err = triad_scrub_step(image->ctl, TRIAD_PERSISTENT, &scrub.from);

	if (err >= 0)
		err = image_run_pass(image, &scrub.pass);
	if (err)
		die(EXIT_FAILED, "the check stopped: %s", strerror(-err));
}

static int run_check(char **operands)
{
	struct triad_recovery recovery;
	struct triad_status status;
	struct triad_stats stats;
	struct image image;
	bool damaged;
	u64 repairs;

	image_open(&image, operands[0]);
	image_power_on(&image);
	scrub(&image);

	triad_last_recovery(image.ctl, &recovery);
	triad_get_status(image.ctl, &status);
	triad_get_stats(image.ctl, TRIAD_PERSISTENT, &stats);
	repairs = stats.count[TRIAD_STAT_REPAIRS];

	output_string("scheme", status.scheme.name);
	output_size("capacity", triad_capacity(&image.geo));
	output_number("log_replays", recovery.log_replays);
	output_number("repairable_blocks", repairs);
	damaged = image_report_damage(&image);
	output_string("result", damaged ? "damaged" : repairs ? "repairable" : "clean");
	image_close(&image);
	return damaged || repairs ? EXIT_FOUND : 0;
}

const struct command check_command = {
	.name = "check",
	.operands = "[DIR]",
	.max_operands = 1,
	.summary = "Verify a device's image files, without the module",
	.details =
	"DIR holds nvm.img and chip.img, as scripts/vm --images leaves them. They are\n"
	"recovered and scrubbed in memory, and never changed. The status is 1 if there\n"
	"is damage, even such as the driver would repair.\n",
	.flags = (const struct flag[]) { MEDIA_FLAG, CHIP_FLAG, KEY_FLAG, {} },
	.run = run_check,
};
