// SPDX-License-Identifier: GPL-2.0
/*
 * triadctl plan: find room in this machine's RAM for the emulated NVM, and print the
 * memmap= boot line that reserves it.  The parts lie back to back: the non-persistent
 * region, the persistent one, and the processor range, which holds the controller's
 * registers (the chip) and the DAX cache.
 */

#include <stdio.h>
#include <string.h>

#include "command.h"
#include "lib/message.h"
#include "lib/output.h"
#include "lib/parse.h"
#include "lib/region.h"
#include "system/machine.h"

#define HIGH_MEMORY	(4 * GIB)
/*
 * Boot loaders know nothing of memmap=.  They put the kernel and the initrd in
 * the first gigabyte, or at the top of the RAM below the PCI hole.
 */
#define LOADER_BOTTOM	GIB
#define LOADER_TOP	(256 * MIB)

enum part { VOLATILE, PERSISTENT, PROCESSOR, PARTS };

struct plan {
	u64 size[PARTS];
	u64 start;
	u64 ram_left;
};

static const char *const part_names[PARTS] = { "volatile", "persistent", "processor" };

static const char *persistent_size, *volatile_size, *usable, *no_dax, *keep;

static u64 region_size(const char *option, const char *text)
{
	u64 size = parse_size(option, text);

	if (size > TRIAD_REGION_MAX)
		die(EXIT_USAGE, "%s: a region has %s at most", option,
		    exact_size(TRIAD_REGION_MAX));
	if (size < (usable ? TRIAD_PAGE_SIZE : TRIAD_REGION_MIN))
		die(EXIT_USAGE, "%s: %s is too small, as a region has 2M at least%s", option,
		    rough_size(size), strpbrk(text, "kKmMgGtT") ? "" : "; add a unit, as in 4G");
	return usable ? region_for(size) : round_up(size, TRIAD_PAGE_SIZE);
}

static u64 total_size(const struct plan *plan)
{
	return plan->size[VOLATILE] + plan->size[PERSISTENT] + plan->size[PROCESSOR];
}

static u64 total_ram(const struct machine *machine)
{
	u64 total = 0;
	unsigned int i;

	for (i = 0; i < machine->ram.count; i++)
		total += span_size(machine->ram.span[i]);
	return total;
}

/* The kernel and the driver keep a little for each page of the cache, too. */
static u64 ram_to_keep(const struct machine *machine, const struct plan *plan)
{
	if (keep)
		return parse_size("--keep", keep);
	return min(max(total_ram(machine) / 4, 512 * MIB), 4 * GIB) + plan->size[PROCESSOR] / 32;
}

/* Start so that the processor begins on a boundary, and its cache wastes nothing. */
static bool place_in(struct plan *plan, u64 from, u64 to)
{
	u64 media = plan->size[VOLATILE] + plan->size[PERSISTENT];

	plan->start = round_up(from + media, CACHE_ALIGN) - media;
	return plan->start + total_size(plan) <= to;
}

static bool place_around(struct plan *plan, struct span room, struct span obstacle)
{
	if (!spans_overlap(room, obstacle))
		return place_in(plan, room.start, room.end);
	return place_in(plan, room.start, obstacle.start) || place_in(plan, obstacle.end, room.end);
}

static bool place_avoiding(const struct machine *machine, struct plan *plan, bool high,
			   struct span obstacle)
{
	struct span window = { HIGH_MEMORY, ~0ULL };
	const struct span *ram, *end = machine->ram.span + machine->ram.count;

	if (!high) {
		window = (struct span) { LOADER_BOTTOM, 0 };
		for (ram = machine->ram.span; ram < end && ram->start < HIGH_MEMORY; ram++)
			window.end = max(min(ram->end, HIGH_MEMORY), LOADER_TOP) - LOADER_TOP;
	}
	for (ram = machine->ram.span; ram < end; ram++) {
		struct span room = { max(ram->start, window.start), min(ram->end, window.end) };

		if (room.start < room.end && place_around(plan, room, obstacle))
			return true;
	}
	return false;
}

/*
 * Set the processor range's size, and the start.  RAM above 4G comes first, as it is clear
 * of the boot loader.  Above or below, the running kernel is avoided if there is room.  Its
 * place is safe too: outside the first gigabyte a kernel chooses one at random, and at the
 * next boot will choose one outside memmap=.
 */
static bool place(const struct machine *machine, struct plan *plan)
{
	const struct span nothing = {};

	plan->size[PROCESSOR] = no_dax ? TRIAD_CHIP_SIZE :
					 processor_size_for_dax(plan->size[PERSISTENT], 0);
	if (total_size(plan) + ram_to_keep(machine, plan) > total_ram(machine))
		return false;
	plan->ram_left = total_ram(machine) - total_size(plan);

	return place_avoiding(machine, plan, true, machine->kernel) ||
	       place_avoiding(machine, plan, true, nothing) ||
	       place_avoiding(machine, plan, false, machine->kernel) ||
	       place_avoiding(machine, plan, false, nothing);
}

/* The largest --persistent that fits, in bytes, rounded down to a megabyte; 0 if none does */
static u64 largest_persistent(const struct machine *machine, struct plan plan)
{
	u64 low = 1, high = plan.size[PERSISTENT] / MIB;

	while (low < high) {
		u64 middle = (low + high + 1) / 2;

		plan.size[PERSISTENT] = middle * MIB;
		if (place(machine, &plan))
			low = middle;
		else
			high = middle - 1;
	}
	return low < 2 ? 0 : usable ? capacity_of(low * MIB) / MIB * MIB : low * MIB;
}

static _Noreturn void explain_no_room(const struct machine *machine, const struct plan *plan)
{
	u64 largest = largest_persistent(machine, *plan), kept = ram_to_keep(machine, plan);
	const char *why = "no stretch of RAM clear of the PCI hole and the boot loader is as long";

	if (total_size(plan) + kept > total_ram(machine))
		why = format("the system should keep %s (see --keep) of its %s", rough_size(kept),
			     rough_size(total_ram(machine)));
	die(EXIT_FAILED, "this takes %s%s, but %s; %s", rough_size(total_size(plan)),
	    no_dax ? "" : " with the DAX cache (see --no-dax)", why,
	    largest ? format("the most that fits is --persistent %s", exact_size(largest)) :
		      "give the machine more memory");
}

static u64 part_start(const struct plan *plan, enum part part)
{
	u64 start = plan->start;

	while (part)
		start += plan->size[--part];
	return start;
}

/*
 * In memmap=, SIZE!START is persistent memory and SIZE$START is reserved.  @dollar is how
 * a $ has to be written to reach the kernel.
 */
static const char *boot_line(const struct plan *plan, const char *dollar)
{
	const char *line = "memmap=";
	enum part part;

	for (part = 0; part < PARTS; part++)
		if (plan->size[part])
			line = format("%s%s%s%s%s", line, exact_size(plan->size[part]),
				      part == PERSISTENT ? "!" : dollar,
				      exact_size(part_start(plan, part)),
				      part == PROCESSOR ? "" : ",");
	return line;
}

/* The shell that reads this file makes \$ of it, and GRUB makes $ of that. */
static const char *grub_default_line(const struct plan *plan)
{
	return format("GRUB_CMDLINE_LINUX=\"$GRUB_CMDLINE_LINUX %s\"", boot_line(plan, "\\\\\\$"));
}

static const char *explicit_load(const struct plan *plan)
{
	const char *line = "modprobe triad_nvm";
	enum part part;

	for (part = 0; part < PARTS; part++)
		line = format("%s %s=%s", line, part_names[part], !plan->size[part] ? "none" :
			      format("%s@%s", exact_size(plan->size[part]),
				     exact_size(part_start(plan, part))));
	return line;
}

static void print_json(const struct plan *plan)
{
	enum part part;

	for (part = 0; part < PARTS; part++) {
		if (!plan->size[part])
			continue;
		output_object(part_names[part]);
		output_number("start", part_start(plan, part));
		output_number("size", plan->size[part]);
		if (part != PROCESSOR)
			output_number("capacity", capacity_of(plan->size[part]));
		output_close();
	}
	output_bool("dax", !no_dax);
	output_number("ram_left", plan->ram_left);
	output_string("boot_line", boot_line(plan, "$"));
	output_string("grub_cfg", boot_line(plan, "\\$"));
	output_string("grub_default", grub_default_line(plan));
	output_string("load", "modprobe triad_nvm");
	output_string("load_explicit", explicit_load(plan));
}

static void print_text(const struct plan *plan)
{
	const char *gives[PARTS] = {
		format("/dev/triad0v of %s", rough_size(capacity_of(plan->size[VOLATILE]))),
		format("/dev/triad0 of %s", rough_size(capacity_of(plan->size[PERSISTENT]))),
		no_dax ? "the chip; no DAX" : "the chip and the DAX cache",
	};
	enum part part;

	for (part = 0; part < PARTS; part++)
		if (plan->size[part])
			printf("%-10s %9s at %-9s %s\n", part_names[part],
			       exact_size(plan->size[part]), exact_size(part_start(plan, part)),
			       gives[part]);
	printf("The system keeps %s of RAM.\n\n", rough_size(plan->ram_left));

	printf("Boot with this, as it stands in QEMU's -append or systemd-boot:\n    %s\n",
	       boot_line(plan, "$"));
	printf("For GRUB, add this line to /etc/default/grub and run update-grub:\n    %s\n",
	       grub_default_line(plan));
	printf("In grub.cfg itself, or at GRUB's menu, write:\n    %s\n\n", boot_line(plan, "\\$"));
	printf("After the reboot, run triadctl doctor, and then:\n    modprobe triad_nvm\n");
	printf("Or, if the driver cannot find the ranges by itself:\n    %s\n",
	       explicit_load(plan));
}

static int run_plan(char **operands)
{
	struct machine machine;
	struct plan plan = {};

	if (!operands[0] == !persistent_size)
		die(EXIT_USAGE, "give the persistent region's size once, as in: triadctl plan 4G");
	plan.size[PERSISTENT] = region_size("--persistent", persistent_size ?: operands[0]);
	if (volatile_size && parse_size("--volatile", volatile_size))
		plan.size[VOLATILE] = region_size("--volatile", volatile_size);

	machine_read(&machine);
	if (!place(&machine, &plan))
		explain_no_room(&machine, &plan);

	if (machine.entries)
		note("the boot line has a memmap= already; replace it, and what it holds is lost");
	if (output_json)
		print_json(&plan);
	else
		print_text(&plan);
	return 0;
}

const struct command plan_command = {
	.name = "plan",
	.operands = "[SIZE]",
	.max_operands = 1,
	.summary = "Print the boot line and the load command for the sizes you want",
	.details =
	"SIZE is short for --persistent SIZE. Write sizes as 4G, 4g, 4GiB, 1.5G or\n"
	"0x100000000. An eighth of a region goes to MACs, counters and the tree, and DAX\n"
	"takes the persistent region's size again. This command changes nothing.\n",
	.flags = (const struct flag[]) {
		{ "persistent", "SIZE", &persistent_size, "the persistent region" },
		{ "volatile", "SIZE", &volatile_size, "the non-persistent region (none)" },
		{ "usable", NULL, &usable, "the sizes are those of the block devices" },
		{ "no-dax", NULL, &no_dax, "leave out the DAX cache" },
		{ "keep", "SIZE", &keep, "RAM to leave the system (a quarter; 512M to 4G)" },
		MACHINE_ROOT_FLAG,
		{}
	},
	.run = run_plan,
};
