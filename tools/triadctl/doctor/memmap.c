// SPDX-License-Identifier: GPL-2.0
/* What can be wrong with memmap=. */

#include <string.h>

#include "doctor.h"
#include "lib/text.h"

#define REPLAN		"Replace memmap= with the line that this prints for your size, and reboot."
#define PLAN_COMMAND	"triadctl plan 1G"

static bool is_reservation(const struct memmap_entry *entry)
{
	return entry->well_formed && (entry->mark == '!' || entry->mark == '$');
}

/* Other $ ranges hide bad RAM or serve other drivers, and may be of any shape. */
static bool is_ours(const struct machine *machine, const struct memmap_entry *entry)
{
	const struct memmap_entry *bang;

	if (!is_reservation(entry))
		return false;
	for (bang = machine->entry; bang < machine->entry + machine->entries; bang++)
		if (bang->mark == '!' && entry->span.start <= bang->span.end &&
		    bang->span.start <= entry->span.end)
			return true;
	return false;
}

static void check_syntax(struct exam *exam, const struct memmap_entry *entry)
{
	const char *text = entry->text;

	if (entry->well_formed)
		return;
	if (strchr(text, '\\'))
		found(exam, ERROR, "memmap-malformed",
		      format("'%s' in memmap= has a backslash: it was escaped too often.", text),
		      "Write $ as \\\\\\$ in /etc/default/grub, as \\$ in grub.cfg, and as it is\n"
		      "for other boot loaders; then reboot.");
	else if (strpbrk(text, "!$@#%"))
		found(exam, ERROR, "memmap-malformed",
		      format("The kernel cannot read '%s' in memmap=. It takes whole numbers with\n"
			     "one letter after them, as in 4G!12G.", text),
		      REPLAN, { PLAN_COMMAND });
	else
		found(exam, ERROR, "memmap-truncated",
		      format("'%s' in memmap= has no address. GRUB or the shell took the $ and\n"
			     "what follows for a variable, and the kernel now takes the rest\n"
			     "for a limit on RAM.", text),
		      "Write each $ as \\\\\\$ in /etc/default/grub and run update-grub, or as \\$\n"
		      "in grub.cfg; then reboot. This prints both forms:", { PLAN_COMMAND });
}

static const char *list_ram(const struct machine *machine)
{
	const char *list = "";
	unsigned int i;

	for (i = 0; i < machine->ram.count; i++)
		if (span_size(machine->ram.span[i]) >= TRIAD_REGION_MIN)
			list = format("%s%s%s", list, *list ? ", " : "",
				      span_name(machine->ram.span[i]));
	return list;
}

static void check_range(struct exam *exam, const struct memmap_entry *entry)
{
	const struct machine *machine = &exam->machine;
	const struct memmap_entry *other;
	struct span span = entry->span;

	if ((span.start | span.end) % TRIAD_PAGE_SIZE || span_size(span) < TRIAD_REGION_MIN)
		found(exam, ERROR, "memmap-misaligned",
		      format("'%s' must have 2M at least, and multiples of 4K for its size and\n"
			     "address.", entry->text),
		      REPLAN, { PLAN_COMMAND });
	if (!machine_is_ram(machine, span))
		found(exam, ERROR, "memmap-outside-ram",
		      format("'%s' is %s, which %s. RAM is at %s.", entry->text, span_name(span),
			     span.end > machine->ram.span[machine->ram.count - 1].end ?
			     "goes past the end of RAM" :
			     "reaches into the PCI hole or what the firmware keeps",
			     list_ram(machine)),
		      REPLAN, { PLAN_COMMAND });
	if (spans_overlap(span, machine->kernel))
		found(exam, ERROR, "memmap-overlaps-kernel",
		      format("'%s' is %s, and the kernel itself lies at %s.", entry->text,
			     span_name(span), span_name(machine->kernel)),
		      REPLAN " If the kernel chose that place at random, add nokaslr.",
		      { PLAN_COMMAND });

	for (other = machine->entry; other < entry; other++)
		if (is_reservation(other) && spans_overlap(span, other->span) &&
		    strcmp(other->text, entry->text))
			found(exam, ERROR, "memmap-overlap",
			      format("'%s' and '%s' overlap.", other->text, entry->text),
			      REPLAN, { PLAN_COMMAND });
}

/* The kernel merges ranges of one kind that touch. */
static struct span_set ranges_marked(const struct machine *machine, char mark)
{
	struct span_set set = {};
	unsigned int i;

	if (mark == '!')
		set = machine->legacy_pmem;
	for (i = 0; i < machine->entries; i++)
		if (machine->entry[i].well_formed && machine->entry[i].mark == mark)
			span_set_add(&set, machine->entry[i].span);
	return set;
}

static void find_persistent(struct exam *exam)
{
	struct span_set ranges = ranges_marked(&exam->machine, '!');
	const char *choice;

	if (!ranges.count) {
		found(exam, ERROR, "memmap-missing",
		      "The boot line has no memmap=SIZE!ADDR, so no memory is set aside.",
		      "Boot with the line that this prints for your size.", { PLAN_COMMAND });
		return;
	}

	exam->persistent = ranges.span[0];
	if (ranges.count == 1)
		return;
	choice = format("persistent=%s@%s", exact_size(span_size(exam->persistent)),
			exact_size(exam->persistent.start));
	exam->load = format("%s %s", exam->load, choice);
	found(exam, WARNING, "memmap-ambiguous",
	      format("There are %u ! ranges, and the driver will not guess.", ranges.count),
	      format("Name one when you load it; the first is %s.", choice));
}

static void check_processor(struct exam *exam)
{
	struct span_set ranges = ranges_marked(&exam->machine, '$');
	u64 start = exam->persistent.end, size = 0;
	u64 needed = processor_size_for_dax(span_size(exam->persistent), start);
	const char *wanted = format("%s$%s", exact_size(needed), exact_size(start));
	unsigned int i;

	for (i = 0; i < ranges.count; i++)
		if (ranges.span[i].start == start)
			size = span_size(ranges.span[i]);

	if (!size && (span_size(exam->persistent) < 8 * MIB || exam->machine.legacy_pmem.count)) {
		found(exam, ERROR, "processor-missing",
		      "No $ range follows the ! range, and inline=1 cannot split this one.",
		      format("Add %s to memmap= if that is RAM, and reboot.", wanted));
	} else if (!size) {
		exam->load = format("%s inline=1", exam->load);
		found(exam, WARNING, "processor-missing",
		      "No $ range follows the ! range, to hold the chip and the DAX cache.",
		      format("Load with inline=1, which takes half of the ! range and leaves\n"
			     "the key and plaintext there. Or add %s to memmap= if that is RAM,\n"
			     "and reboot.", wanted));
	} else if (size < needed) {
		found(exam, WARNING, "processor-small",
		      format("The processor range has %s and DAX needs %s, so the device will be\n"
			     "block-only.", exact_size(size), exact_size(needed)),
		      format("For DAX, make that range %s and reboot.", wanted));
	}
}

/* The driver takes only a $ range that ends where the ! range begins. */
static void check_volatile(struct exam *exam)
{
	struct span_set ranges = ranges_marked(&exam->machine, '$');
	const struct span *span, *stray = NULL;

	for (span = ranges.span; span < ranges.span + ranges.count; span++) {
		if (span->end == exam->persistent.start)
			return;
		if (span->start != exam->persistent.end && span_size(*span) >= TRIAD_REGION_MIN)
			stray = stray ?: span;
	}
	if (stray)
		found(exam, WARNING, "volatile-unused",
		      format("The $ range %s does not end where the ! range begins, so there will\n"
			     "be no /dev/triad0v.", span_name(*stray)),
		      format("If it is meant for that, load with volatile=%s@%s.",
			     exact_size(span_size(*stray)), exact_size(stray->start)));
}

void examine_memmap(struct exam *exam)
{
	const struct machine *machine = &exam->machine;
	unsigned int i;

	for (i = 0; i < machine->entries; i++) {
		check_syntax(exam, &machine->entry[i]);
		if (is_ours(machine, &machine->entry[i]))
			check_range(exam, &machine->entry[i]);
	}
	/* On a broken line, whatever else is missing is only a consequence. */
	if (exam->errors || exam->loaded)
		return;

	find_persistent(exam);
	if (!span_size(exam->persistent))
		return;
	check_processor(exam);
	check_volatile(exam);
}
