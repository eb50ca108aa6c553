// SPDX-License-Identifier: GPL-2.0
/*
 * triadctl simulate: turn the options into the settings of a simulated machine, and run
 * memory traces on it under each chosen scheme.  The simulator is in simulate/,
 * starting at engine.c; Documentation/simulate.rst describes its model.
 */

#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "command.h"
#include "lib/message.h"
#include "lib/output.h"
#include "lib/parse.h"
#include "simulate/cpu.h"
#include "simulate/hashing.h"
#include "simulate/results.h"

#define MAX_SCHEMES	64
#define MAX_CAPACITY	(32 * KIB * GIB)	/* what a process can map, with room to spare */
#define MAX_NS		1e6
#define MAX_MHZ		1e6

/* The options, as they were typed */
static struct {
	const char *scheme, *media_trace, *media_format, *crash, *format, *placement, *eadr;
	const char *csv, *warm_up, *endurance, *read_pj, *write_pj;
	const char *drain_from, *drain_to, *open_ns, *mac_units;
	const char *capacity, *boundary, *beyond, *private, *access, *fill;
	const char *counter_bytes, *counter_ways, *tree_bytes, *tree_ways;
	const char *coalesce, *lazy_recovery, *pin_top;
	const char *param[TRIAD_MAX_PARAMS];
	const char *cpu_mhz, *width, *window, *instructions, *intensity, *memory_mhz;
	const char *channels, *banks, *row, *queue, *hold, *batch, *merge;
	const char *read_ns, *hit_ns, *write_ns, *burst_ns, *mac_ns, *recovery_ns;
} typed;

static u64 power_of_two(const char *what, const char *text, u64 least, u64 most)
{
	u64 size = parse_size(what, text);

	if (size < least || size > most || !is_power_of_2(size))
		die(EXIT_USAGE, "%s takes a power of two from %s to %s, not '%s'", what,
		    exact_size(least), exact_size(most), text);
	return size;
}

static u64 whole_pages(const char *what, const char *text, u64 least, u64 most)
{
	u64 size = parse_size(what, text);

	if (size < least || size > most || size % TRIAD_PAGE_SIZE)
		die(EXIT_USAGE, "%s takes a multiple of 4K from %s to %s, not '%s'", what,
		    exact_size(least), exact_size(most), text);
	return size;
}

static enum placement_rule read_placement(const char *name)
{
	if (!strcasecmp(name, "direct"))
		return PLACE_DIRECT;
	if (!strcasecmp(name, "packed"))
		return PLACE_PACKED;
	if (!strcasecmp(name, "random"))
		return PLACE_RANDOM;
	die(EXIT_USAGE, "--placement takes direct, packed or random, not '%s'", name);
}

/* An option overrides what the traces state. */
static u64 read_region(const char *name, const char *option, const char *stated,
		       const char *initial, u64 least, u64 most)
{
	return whole_pages(format(!option && stated ? "the trace's %s=" : "--%s", name),
			   option ?: stated ?: initial, least, most);
}

static void read_space(struct address_space *space, const struct traces *traces)
{
	unsigned int id;

	space->capacity = read_region("capacity", typed.capacity, traces->capacity, "16G", MIB,
				      MAX_CAPACITY);
	space->boundary = read_region("volatile", typed.boundary, traces->boundary, "0", 0,
				      space->capacity);
	space->access = power_of_two("--access", typed.access ?: "64", TRIAD_LINE_SIZE,
				     TRIAD_PAGE_SIZE);
	space->shares = typed.private ? traces->count : 1;
	space->rule = read_placement(typed.placement ?: "direct");
	space->wrap = !typed.beyond || !strcasecmp(typed.beyond, "wrap");
	if (!space->wrap && strcasecmp(typed.beyond, "refuse"))
		die(EXIT_USAGE, "--beyond takes wrap or refuse, not '%s'", typed.beyond);

	for (id = 0; id < TRIAD_REGIONS; id++)
		if (space_bytes(space, id) &&
		    space_bytes(space, id) < space->shares * TRIAD_PAGE_SIZE)
			die(EXIT_USAGE, "--private needs a page of the %s region for each trace",
			    triad_region_name(id));
}

/* Whether the size and the ways fit together is checked later, by triad_create(). */
static struct triad_cache_config read_cache(const char *name, const char *bytes, const char *ways)
{
	struct triad_cache_config cache = { TRIAD_CACHE_BYTES, TRIAD_CACHE_WAYS };

	if (bytes)
		cache.bytes = min(parse_size(format("--%s-cache", name), bytes), 2 * GIB);
	if (ways)
		cache.ways = parse_range(format("--%s-ways", name), ways, 1, MIB);
	return cache;
}

static void read_timing(struct settings *settings)
{
	settings->cpu = (struct cpu_config) {
		.mhz = parse_real("--cpu-mhz", typed.cpu_mhz ?: "1000", 1, MAX_MHZ),
		.width = parse_range("--width", typed.width ?: "4", 1, 1024),
		.window = parse_range("--window", typed.window ?: "128", 1, 65536),
		.instructions = parse_real("--instructions", typed.instructions ?: "0", 0, 1e9),
		.intensity = parse_real("--intensity", typed.intensity ?: "1", 0.000001, 1e6),
		.memory_mhz = parse_real("--memory-mhz", typed.memory_mhz ?: "1200", 1, MAX_MHZ),
	};
	settings->memory = (struct memory_config) {
		.channels = parse_range("--channels", typed.channels ?: "1", 1, 64),
		.banks = parse_range("--banks", typed.banks ?: "16", 1, 1024),
		.row = power_of_two("--row", typed.row ?: "1K", TRIAD_LINE_SIZE, MIB),
		.queue = parse_range("--write-queue", typed.queue ?: "64", 1, 65536),
		.hold_percent = parse_range("--hold", typed.hold ?: "0", 0, 99),
		.batch = parse_range("--batch", typed.batch ?: "1", 1, 65536),
		.drain_from_percent = parse_range("--drain-from", typed.drain_from ?: "80", 0, 100),
		.drain_to_percent = parse_range("--drain-to", typed.drain_to ?: "20", 0, 100),
		.merge = typed.merge,
		.read_ns = parse_real("--read-ns", typed.read_ns ?: "60", 0, MAX_NS),
		.hit_ns = parse_real("--row-hit-ns", typed.hit_ns ?: "12.5", 0, MAX_NS),
		.open_ns = parse_real("--open-ns", typed.open_ns ?: "55", 0, MAX_NS),
		.write_ns = parse_real("--write-ns", typed.write_ns ?: "150", 0, MAX_NS),
		/* Not 0, so that every run takes some time to divide by */
		.burst_ns = parse_real("--burst-ns", typed.burst_ns ?: "5", 0.001, MAX_NS),
	};
	settings->mac_ns = parse_real("--mac-ns", typed.mac_ns ?: "0", 0, MAX_NS);
	settings->mac_units = parse_range("--mac-units", typed.mac_units ?: "16", 1, MAX_MAC_UNITS);
	settings->warm_up = parse_count("--warm-up", typed.warm_up ?: "0", 0);
	settings->endurance = parse_real("--endurance", typed.endurance ?: "1e8", 1, 1e20);
	settings->read_pj = parse_real("--read-pj", typed.read_pj ?: "2.47", 0, 1e6);
	settings->write_pj = parse_real("--write-pj", typed.write_pj ?: "16.82", 0, 1e6);
	settings->recovery_ns = parse_real("--recovery-ns", typed.recovery_ns ?: "100", 0, MAX_NS);
}

static char *option_name(const struct triad_param *param)
{
	char *dash, *name = format("%s", param->name);

	while ((dash = strchr(name, '_')))
		*dash = '-';
	return name;
}

static void read_settings(struct settings *settings, const struct traces *traces)
{
	const struct triad_param *param;
	unsigned int n;

	*settings = (struct settings) {
		.counter_cache = read_cache("counter", typed.counter_bytes, typed.counter_ways),
		.tree_cache = read_cache("tree", typed.tree_bytes, typed.tree_ways),
		.coalesce = typed.coalesce,
		.lazy_recovery = typed.lazy_recovery,
		.pin_top = typed.pin_top,
		.eadr = typed.eadr,
		.fill = typed.fill,
		.crash = typed.crash,
	};
	for (n = 0; n < TRIAD_MAX_PARAMS && (param = triad_list_param(n)); n++)
		settings->param[n] = !typed.param[n] ? -1 :
				     (s64)parse_range(format("--%s", option_name(param)),
						      typed.param[n], param->min, param->max);
	read_space(&settings->space, traces);
	read_timing(settings);
	if (settings->warm_up >= traces->accesses)
		die(EXIT_USAGE, "--warm-up %llu leaves nothing to count: there are %llu accesses",
		    settings->warm_up, traces->accesses);
}

static struct triad_scheme_info *add_scheme(struct outcome *outcomes, unsigned int *count)
{
	if (*count == MAX_SCHEMES)
		die(EXIT_USAGE, "--scheme takes %u schemes at most", MAX_SCHEMES);
	return &outcomes[(*count)++].scheme;
}

/* The valid schemes depend on the height of the Merkle tree, so build a controller and ask it. */
static unsigned int read_schemes(const struct settings *settings, struct outcome *outcomes)
{
	char *name, *list = format("%s", typed.scheme ?: TRIAD_DEFAULT_SCHEME);
	struct triad_scheme_info info;
	unsigned int n, count = 0;
	struct model model;

	model_create(&model, settings);
	while ((name = strtok_r(NULL, ", ", &list))) {
		if (strcasecmp(name, "all"))
			model_choose(&model, name, add_scheme(outcomes, &count));
		else
			for (n = 0; triad_list_scheme(model.ctl, n, &info); n++)
				*add_scheme(outcomes, &count) = info;
	}
	model_destroy(&model);
	if (!count)
		die(EXIT_USAGE, "--scheme takes names such as none,triad-2, or all");
	return count;
}

static bool is_same_file(const char *output, const char *input)
{
	struct stat a, b;

	return !stat(output, &a) && S_ISREG(a.st_mode) &&
	       !(strcmp(input, "-") ? stat(input, &b) : fstat(STDIN_FILENO, &b)) &&
	       a.st_dev == b.st_dev && a.st_ino == b.st_ino;
}

/* Look @name up among the first @count entries of trace_formats[], or exit. */
static enum trace_format read_format(const char *what, const char *name, unsigned int count)
{
	const char *names = "";
	unsigned int i;

	for (i = 0; i < count; i++) {
		if (!strcasecmp(name, trace_formats[i].name))
			return i;
		names = format("%s%s%s", names, !i ? "" : i + 1 < count ? ", " : " or ",
			       trace_formats[i].name);
	}
	die(EXIT_USAGE, "%s takes %s, not '%s'", what, names, name);
}

static void read_media_trace(struct media_trace *trace, char **inputs, bool one_run)
{
	trace->path = typed.media_trace;
	trace->format = read_format("--media-format", typed.media_format ?: "ramulator",
				    PRINTED_FORMATS);
	if (typed.media_format && !trace->path)
		die(EXIT_USAGE, "--media-format needs --media-trace");
	if (trace->path && !one_run)
		die(EXIT_USAGE, "--media-trace takes one scheme at a time, and no lists");
	for (; trace->path && *inputs; inputs++)
		if (is_same_file(trace->path, *inputs))
			die(EXIT_USAGE, "--media-trace would overwrite the trace %s", trace->path);
}

static unsigned int count_traces(char **operands)
{
	unsigned int count, piped = 0;

	for (count = 0; operands[count]; count++)
		piped += !strcmp(operands[count], "-");
	if (!count)
		die(EXIT_USAGE, "name a trace, or - for standard input");
	if (piped > 1)
		die(EXIT_USAGE, "standard input can be only one of the traces");
	return count;
}

static bool has_lost_data(const struct outcome *outcome)
{
	const struct crash_report *crash = &outcome->crash;

	return crash->wrong_lines || (outcome->scheme.guarantees & TRIAD_KEEPS_WRITES &&
				      (crash->lost_lines || crash->recovery.unverifiable_bytes));
}

static bool is_same_space(const struct address_space *a, const struct address_space *b)
{
	return a->capacity == b->capacity && a->boundary == b->boundary && a->access == b->access;
}

/* Run each scheme under each combination of options. */
static int run_all(struct sweep *sweep, struct traces *traces, char **operands)
{
	static struct outcome outcomes[MAX_SCHEMES];
	struct placement placement = {};
	struct media_trace media_trace;
	struct settings settings;
	struct results results = { sweep, &settings, traces, &placement, outcomes };
	unsigned int i;
	int status = 0;

	results.csv = typed.csv;
	do {
		read_settings(&settings, traces);
		results.count = read_schemes(&settings, outcomes);
		read_media_trace(&media_trace, operands, results.count == 1 && !sweep->count);
		if (!is_same_space(&placement.space, &settings.space)) {
			placement_exit(&placement);
			placement_init(&placement, &settings.space, traces);
		}

		if (media_trace.path) {
			media_trace.mhz = cpu_trace_mhz(&settings.cpu, media_trace.format);
			media_trace_open(&media_trace);
		}
		for (i = 0; i < results.count; i++) {
			engine_run(&settings, traces, &placement,
				   media_trace.path ? &media_trace : NULL, &outcomes[i]);
			if (has_lost_data(&outcomes[i]))
				status = EXIT_FOUND;
		}
		if (media_trace.path)
			media_trace_close(&media_trace);
		results_print(&results);
	} while (sweep_next(sweep));
	return status;
}

static bool takes_a_number(const struct flag *flag)
{
	static const char *const kinds[] = { "N", "NS", "PERCENT", "PJ", "SIZE", "X" };
	unsigned int i;

	for (i = 0; flag->argument && i < ARRAY_SIZE(kinds); i++)
		if (!strcmp(flag->argument, kinds[i]))
			return true;
	return false;
}

/*
 * The two loops over the combinations of options only validate them, so that a bad value ends
 * the command before the first run.  A bad timing option ends it before the traces are read.
 */
static int run_simulate(char **operands)
{
	static struct outcome outcomes[MAX_SCHEMES];
	unsigned int cores = count_traces(operands);
	const struct flag *flag;
	struct settings settings;
	struct sweep sweep = {};
	struct traces traces;

	if (typed.csv && output_json)
		die(EXIT_USAGE, "give --csv or --json, not both");
	for (flag = simulate_command.flags; flag->name; flag++)
		if (takes_a_number(flag))
			sweep_add(&sweep, flag->name, flag->value);
	do
		read_timing(&settings);
	while (sweep_next(&sweep));

	traces_load(&traces, operands, cores,
		    typed.format ? read_format("--format", typed.format, FORMATS) : FORMAT_UNKNOWN);
	while (sweep_next(&sweep)) {
		read_settings(&settings, &traces);
		read_schemes(&settings, outcomes);
	}
	return run_all(&sweep, &traces, operands);
}

static const struct flag fixed_flags[] = {
	{ "scheme", "NAMES", &typed.scheme,
	  "one (" TRIAD_DEFAULT_SCHEME "); or a list, or all, for a table", true },
	{ "format", "NAME", &typed.format, "of the traces, if their lines do not tell" },
	{ "media-trace", "FILE", &typed.media_trace, "write each media access down" },
	{ "media-format", "NAME", &typed.media_format,
	  "as ramulator (the default), dramsim3 or nvmain" },
	{ "csv", NULL, &typed.csv, "print a row of every figure for each run" },
	{ "crash", NULL, &typed.crash, "cut the power, recover, and read back" },
	{ "warm-up", "N", &typed.warm_up, "accesses that are run and not counted (0)" },
	{ "capacity", "SIZE", &typed.capacity, "data in both regions together (16G)" },
	{ "volatile", "SIZE", &typed.boundary, "non-persistent below this address (0)" },
	{ "beyond", "RULE", &typed.beyond, "wrap (default) or refuse a larger address" },
	{ "private", NULL, &typed.private, "give each trace its own part of each region" },
	{ "placement", "RULE", &typed.placement, "of pages: direct (default), packed or random" },
	{ "access", "SIZE", &typed.access, "bytes that one access moves (64)" },
	{ "fill", NULL, &typed.fill, "fill all pages, not only those that are used" },
	{ "counter-cache", "SIZE", &typed.counter_bytes, "the counter cache (128K)" },
	{ "counter-ways", "N", &typed.counter_ways, "its ways (8)" },
	{ "tree-cache", "SIZE", &typed.tree_bytes, "the tree cache (128K)" },
	{ "tree-ways", "N", &typed.tree_ways, "its ways (8)" },
	{ "coalesce", NULL, &typed.coalesce, "join consecutive writes to a page" },
	{ "lazy-recovery", NULL, &typed.lazy_recovery, "track dirty nodes in the chip" },
	{ "pin-top", NULL, &typed.pin_top, "keep the top three levels in the chip" },
	{ "eadr", NULL, &typed.eadr, "caches are persistent: fences do not wait" },
	{ "cpu-mhz", "N", &typed.cpu_mhz, "the cores' clock (1000)" },
	{ "width", "N", &typed.width, "instructions a cycle (4)" },
	{ "window", "N", &typed.window, "instructions in flight (128)" },
	{ "instructions", "N", &typed.instructions, "between accesses, by default (0)" },
	{ "intensity", "X", &typed.intensity, "divide the work between accesses by X (1)" },
	{ "memory-mhz", "N", &typed.memory_mhz, "the clock of a trace's cycles (1200)" },
	{ "channels", "N", &typed.channels, "memory channels (1)" },
	{ "banks", "N", &typed.banks, "banks of a channel, in all its ranks (16)" },
	{ "row", "SIZE", &typed.row, "a bank's row buffer (1K)" },
	{ "write-queue", "N", &typed.queue, "lines in the write pending queue (64)" },
	{ "hold", "PERCENT", &typed.hold, "of the queue fills before it drains (0)" },
	{ "batch", "N", &typed.batch, "lines that it then writes at least (1)" },
	{ "drain-from", "PERCENT", &typed.drain_from, "above it, writes go before reads (80)" },
	{ "drain-to", "PERCENT", &typed.drain_to, "reads wait for a drain down to it (20)" },
	{ "merge", NULL, &typed.merge, "a write replaces a queued one to its line" },
	{ "read-ns", "NS", &typed.read_ns, "reading a row (60)" },
	{ "row-hit-ns", "NS", &typed.hit_ns, "reading from the open row (12.5)" },
	{ "open-ns", "NS", &typed.open_ns, "opening a row for a write (55)" },
	{ "write-ns", "NS", &typed.write_ns, "writing a row (150)" },
	{ "burst-ns", "NS", &typed.burst_ns, "a line on the bus (5)" },
	{ "mac-ns", "NS", &typed.mac_ns, "computing a MAC (0)" },
	{ "mac-units", "N", &typed.mac_units, "MACs of writes computed side by side (16)" },
	{ "recovery-ns", "NS", &typed.recovery_ns, "recovering a block (100)" },
	{ "endurance", "X", &typed.endurance, "writes that a line survives (1e8)" },
	{ "read-pj", "PJ", &typed.read_pj, "energy to read a bit (2.47)" },
	{ "write-pj", "PJ", &typed.write_pj, "energy to write a bit (16.82)" },
};

static struct flag flags[ARRAY_SIZE(fixed_flags) + TRIAD_MAX_PARAMS + 1];

/* Each parameter that a scheme declares is an option too. */
static void __attribute__((constructor)) init_flags(void)
{
	struct flag *flag = mempcpy(flags, fixed_flags, sizeof(fixed_flags));
	const struct triad_param *param;
	unsigned int n;

	for (n = 0; n < TRIAD_MAX_PARAMS && (param = triad_list_param(n)); n++)
		flag[n] = (struct flag) { option_name(param), "N", &typed.param[n],
					  format("%s (%u)", param->help, param->initial) };
}

const struct command simulate_command = {
	.name = "simulate",
	.operands = "TRACE...",
	.max_operands = MAX_CORES,
	.summary = "Run memory traces through the controller, and time them",
	.details =
	"Each TRACE is one core's: a file or -, plain or gzipped, in one of these formats:\n"
	"  ramulator-cpu  INSTRUCTIONS READ-ADDRESS [WRITE-ADDRESS], in decimal; also\n"
	"                 INSTRUCTIONS flush [WRITE-ADDRESS] and INSTRUCTIONS fence\n"
	"  ramulator      0xADDRESS R|W\n"
	"  ramulator2     LD|ST ADDRESS\n"
	"  dramsim3       0xADDRESS READ|WRITE CYCLE\n"
	"  nvmain         CYCLE R|W HEX-ADDRESS DATA THREAD\n"
	"  usimm          INSTRUCTIONS R|W HEX-ADDRESS [PC]\n"
	"A numeric option takes a list, such as 32K,128K, and every combination is run.\n"
	"The counts are those of a device that was filled first. The defaults are the\n"
	"paper's machine. This needs neither the module nor root.\n",
	.flags = flags,
	.run = run_simulate,
};
