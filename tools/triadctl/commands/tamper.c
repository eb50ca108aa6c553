// SPDX-License-Identifier: GPL-2.0
/*
 * triadctl tamper: changes the media (the encrypted memory) as an attacker would, through the
 * driver's files in debugfs, and empties the caches that would hide the change from the next read.
 */

#include <mntent.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "command.h"
#include "lib/file.h"
#include "lib/message.h"
#include "lib/output.h"
#include "lib/parse.h"
#include "system/device.h"
#include "system/machine.h"

#define DEBUGFS	"/sys/kernel/debug/triad_nvm"

static const struct attack {
	const char *name;
	const char *usage;
	int operands;
} attacks[] = {
	{ "flip", "BLOCK OFFSET", 2 },
	{ "destroy", "BLOCK OFFSET", 2 },
	{ "splice", "BLOCK OFFSET FROM", 3 },
	{ "save", "BLOCK OFFSET", 2 },
	{ "replay", "no argument", 0 },
};

static const char *other_region, *keep_caches;

static const struct attack *find_attack(char **operands)
{
	const struct attack *attack;
	int given = 0;

	for (attack = attacks; operands[0] && attack < attacks + ARRAY_SIZE(attacks); attack++) {
		if (strcmp(attack->name, operands[0]))
			continue;
		while (operands[given + 1])
			given++;
		if (given != attack->operands)
			die(EXIT_USAGE, "tamper %s takes %s", attack->name, attack->usage);
		return attack;
	}
	die(EXIT_USAGE, "name an attack: flip, destroy, splice, save or replay");
}

static void check_block(const char *block)
{
	const char *level = strncmp(block, "node", 4) ? "" : block + 4;

	if (!strcmp(block, "data") || !strcmp(block, "mac") || !strcmp(block, "counter") ||
	    !strcmp(block, "shadow"))
		return;
	if (atoi(level) < 1 || level[strspn(level, "0123456789")])
		die(EXIT_USAGE,
		    "BLOCK is data, mac, counter, shadow, node1, node2 and so on, not '%s'",
		    block);
}

static u64 parse_offset(enum triad_region_id id, const char *text)
{
	u64 offset = parse_size("OFFSET", text);

	if (offset >= device_capacity(id))
		die(EXIT_USAGE, "%s has %llu bytes, so none at %llu", device_node(id),
		    device_capacity(id), offset);
	return offset;
}

static bool is_mounted_without_dax(enum triad_region_id id)
{
	FILE *mounts = setmntent("/proc/mounts", "re");
	const struct mntent *mount = NULL;

	while (mounts && (mount = getmntent(mounts)))
		if (!strcmp(mount->mnt_fsname, device_node(id)) && !hasmntopt(mount, "dax=always"))
			break;
	if (mounts)
		endmntent(mounts);
	return mount;
}

/* Make the next read of the page at @offset go to the media; with none, of every page. */
static void drop_from_dax_cache(const char *offset)
{
	static const char advice[] =
		"so reads do not go to the media; sync or unmount to see the effect";

	if (!offset) {
		device_write_path(DEBUGFS "/drop_caches", "2");
		if (device_number("dax/resident_pages"))
			note("pages with unflushed stores stay in the DAX cache, %s", advice);
	} else if (write_text(DEBUGFS "/drop_page", offset)) {
		if (errno != EBUSY)
			die_errno("cannot drop the page from the DAX cache");
		note("the page has unflushed stores and stays in the DAX cache, %s", advice);
	}
}

static int run_tamper(char **operands)
{
	enum triad_region_id id = other_region ? TRIAD_VOLATILE : TRIAD_PERSISTENT;
	const struct attack *attack = find_attack(operands);
	const char *order = attack->name;
	int i;

	if (attack->operands) {
		check_block(operands[1]);
		order = format("%s %s", order, operands[1]);
	}
	device_require();
	if (!device_capacity(id))
		die(EXIT_NO_DEVICE, "this device has no non-persistent region");
	for (i = 2; i <= attack->operands; i++)
		order = format("%s %llu", order, parse_offset(id, operands[i]));

	if (machine_is_locked_down())
		die(EXIT_PERMISSION,
		    "kernel lockdown closes debugfs, also to root; boot without Secure Boot and without lockdown=");
	if (!exists(DEBUGFS) && errno == ENOENT)
		die(EXIT_FAILED, "this needs debugfs: mount -t debugfs none /sys/kernel/debug");
	/* Empty the metadata caches first, as their write-back could overwrite the change. */
	if (!keep_caches && !device_is_crashed())
		device_write_path(DEBUGFS "/drop_caches", "1");
	device_write_path(format(DEBUGFS "/%s/tamper", triad_region_name(id)), order);

	if (id == TRIAD_PERSISTENT && strcmp(attack->name, "save") && !device_is_crashed() &&
	    !device_reads("dax/tracking", "off"))
		drop_from_dax_cache(attack->operands ?
				    format("%llu", parse_offset(id, operands[2])) : NULL);
	if (is_mounted_without_dax(id))
		note("files in the page cache are not read again; write 1 to %s to see the effect",
		     "/proc/sys/vm/drop_caches");
	output_string("device", device_node(id));
	output_string("done", order);
	return 0;
}

const struct command tamper_command = {
	.name = "tamper",
	.operands = "ATTACK [BLOCK OFFSET [FROM]]",
	.max_operands = 4,
	.summary = "Change the media behind the controller's back; this destroys data",
	.details =
	"BLOCK is data, mac, counter or nodeN: the block of that kind that covers byte\n"
	"OFFSET of the device. Or it is shadow: the entry at byte OFFSET of anubis's\n"
	"table. The next read of that page goes to the media. The attacks:\n\n"
	"  flip BLOCK OFFSET         invert one bit of it\n"
	"  destroy BLOCK OFFSET      replace it with noise\n"
	"  splice BLOCK OFFSET FROM  copy the one that covers FROM over it\n"
	"  save BLOCK OFFSET         remember it\n"
	"  replay                    put back all that were saved\n",
	.flags = (const struct flag[]) {
		{ "volatile", NULL, &other_region, "attack the non-persistent region" },
		{ "keep-caches", NULL, &keep_caches, "do not empty the metadata caches first" },
		{}
	},
	.run = run_tamper,
};
