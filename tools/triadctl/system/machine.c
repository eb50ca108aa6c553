// SPDX-License-Identifier: GPL-2.0
/*
 * Reads what triadctl plan and doctor need to know of physical memory: the firmware's map,
 * where the kernel lies, and memmap= on the boot line.  There, SIZE!ADDR marks a range as
 * persistent memory and SIZE$ADDR reserves one.  Paths are relative to machine_root, so that
 * --root can point at a copy of another machine's files.
 */

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "lib/file.h"
#include "lib/message.h"
#include "machine.h"

const char *machine_root = "";

const char *machine_path(const char *path)
{
	return format("%s%s", machine_root, path);
}

/* "" if the file cannot be read */
const char *machine_text(const char *path)
{
	return read_text(machine_path(path)) ?: "";
}

bool machine_is_locked_down(void)
{
	const char *modes = machine_text("/sys/kernel/security/lockdown");

	return *modes && !strstr(modes, "[none]");
}

static int by_start(const void *a, const void *b)
{
	const struct span *x = a, *y = b;

	return (x->start > y->start) - (x->start < y->start);
}

/* Add @span, merging it with those that it overlaps or touches. */
void span_set_add(struct span_set *set, struct span span)
{
	unsigned int from, to = 0;

	if (set->count == MAX_SPANS)
		return;
	set->span[set->count++] = span;
	qsort(set->span, set->count, sizeof(span), by_start);
	for (from = 1; from < set->count; from++) {
		if (set->span[from].start <= set->span[to].end)
			set->span[to].end = max(set->span[to].end, set->span[from].end);
		else
			set->span[++to] = set->span[from];
	}
	set->count = to + 1;
}

static const char *firmware_field(unsigned int n, const char *field)
{
	const char *path = machine_path(format("/sys/firmware/memmap/%u/%s", n, field));
	const char *text = read_text(path);

	if (!text && errno != ENOENT)
		die_errno("cannot read %s", path);
	return text;
}

static void read_firmware_map(struct machine *machine)
{
	unsigned int n;

	/* Unplugged memory leaves gaps in the numbers. */
	for (unsigned int gap = n = 0; gap < MAX_SPANS; n++) {
		const char *type = firmware_field(n, "type");
		struct span span;

		gap = type ? 0 : gap + 1;
		if (!type)
			continue;
		span.start = strtoull(firmware_field(n, "start") ?: "", NULL, 16);
		span.end = strtoull(firmware_field(n, "end") ?: "", NULL, 16) + 1;
		if (span.end <= span.start)
			continue;
		if (!strcmp(type, "System RAM"))
			span_set_add(&machine->ram, span);
		else if (!strcmp(type, "Persistent Memory (legacy)"))
			span_set_add(&machine->legacy_pmem, span);
	}
	if (!machine->ram.count)
		die(EXIT_FAILED, "%s lists no RAM; this needs an x86 kernel with %s",
		    machine_path("/sys/firmware/memmap"), "CONFIG_FIRMWARE_MEMMAP");
}

static void read_kernel_span(struct span *kernel)
{
	char *rest = read_text(machine_path("/proc/iomem")), *line;
	u64 first, last;

	while ((line = strsep(&rest, "\n"))) {
		if (!strstr(line, " : Kernel ") || sscanf(line, "%llx-%llx", &first, &last) != 2 ||
		    !last)
			continue;
		kernel->start = kernel->end ? min(kernel->start, first) : first;
		kernel->end = max(kernel->end, last + 1);
	}
}

/* Parse as the kernel's memparse() does, which is stricter than parse_size() and knows octal. */
static bool take_kernel_size(const char **text, u64 *value)
{
	static const char units[] = "KMGTPE";
	const char *unit;
	char *end;

	if (!isdigit((unsigned char)**text))
		return false;
	*value = strtoull(*text, &end, 0);
	unit = *end ? strchr(units, toupper((unsigned char)*end)) : NULL;
	if (unit)
		*value <<= 10 * (unit - units + 1);
	*text = end + !!unit;
	return true;
}

static void parse_entry(struct memmap_entry *entry, const char *text)
{
	u64 size, start = 0;

	*entry = (struct memmap_entry) { .text = text };
	if (!take_kernel_size(&text, &size) || !*text || !strchr("!$@#%", *text))
		return;
	entry->mark = *text++;
	entry->well_formed = take_kernel_size(&text, &start) && (!*text || entry->mark == '%');
	entry->span = (struct span) { start, start + min(size, ~0ULL - start) };
}

static void read_boot_line(struct machine *machine)
{
	char *rest = read_text(machine_path("/proc/cmdline")), *word, *item;

	while ((word = strsep(&rest, " \t\n")) && strcmp(word, "--")) {
		word += *word == '"';
		if (strncmp(word, "memmap=", strlen("memmap=")))
			continue;
		word += strlen("memmap=");
		while ((item = strsep(&word, ",\"")) && machine->entries < MAX_SPANS)
			if (*item && strcmp(item, "exactmap"))
				parse_entry(&machine->entry[machine->entries++], item);
	}
}

void machine_read(struct machine *machine)
{
	memset(machine, 0, sizeof(*machine));
	read_firmware_map(machine);
	read_kernel_span(&machine->kernel);
	read_boot_line(machine);
}

bool machine_is_ram(const struct machine *machine, struct span span)
{
	unsigned int i;

	for (i = 0; i < machine->ram.count; i++)
		if (machine->ram.span[i].start <= span.start &&
		    span.end <= machine->ram.span[i].end)
			return true;
	return false;
}

/*
 * The size that DAX needs for the processor range, the $ range above the persistent one.  It
 * holds the chip (the controller's persistent registers), then a plaintext copy of the device,
 * then an 8-byte hash of each 64-byte line of that copy, by which the driver finds changed lines.
 */
u64 processor_size_for_dax(u64 persistent, u64 processor_start)
{
	u64 cache_start = round_up(processor_start + TRIAD_CHIP_SIZE, CACHE_ALIGN);
	struct triad_geometry geo;

	triad_geometry_init(&geo, persistent);
	return cache_start - processor_start + round_up(triad_capacity(&geo) / 8 * 9, CACHE_ALIGN);
}

const char *span_name(struct span span)
{
	return format("%#llx-%#llx", span.start, span.end - 1);
}
