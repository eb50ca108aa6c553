// SPDX-License-Identifier: GPL-2.0
/*
 * triadctl crashtest: finds a program's missing flushes and syncs.  It records the program
 * (runs.c), computes the states that a power cut could leave (model.c), and has the user's
 * checker judge each such "point" (sweep.c).  Those files are in crashtest/; this one has the
 * options.  Documentation/crash-testing.rst is the user's guide.
 */

#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
#include <triad_nvm/format.h>

#include "command.h"
#include "crashtest/recorder.h"
#include "crashtest/report.h"
#include "crashtest/vm.h"
#include "lib/message.h"
#include "lib/output.h"
#include "lib/parse.h"

#define DEFAULT_CUT_STATES	"8"
#define EVERY_STORE_CUT_STATES	"256"

static const char *run_text, *check_text, *setup_text, *dump_text, *recover_text;
static const char *fs, *size, *mount_point, *timeout, *pmem, *no_dax, *atomic, *every_store;
static const char *cut_states, *untidy, *seed, *sample, *time_limit, *only_point, *replay;
static const char *max_record, *keep_going, *keep, *force, *vm, *findings, *junit, *once;
static char **arguments;

/* The options before --sample decide what a point means, so reproducer() repeats them. */
static const struct flag flags[] = {
	{ "vm", NULL, &vm, "run in a QEMU guest; needs neither root nor the module" },
	{ "setup", "CMD", &setup_text, "make the starting state" },
	{ "run", "CMD", &run_text, "the program to test" },
	{ "recover", "CMD", &recover_text, "repair the files before each check; it is cut too" },
	{ "check", "CMD", &check_text, "exit with 0 if the recovered files are sound" },
	{ "dump", "CMD", &dump_text, "in place of --check: print the data" },
	{ "pmem", NULL, &pmem, "give the commands MAP_SYNC, as triadctl run does" },
	{ "no-dax", NULL, &no_dax, "mount through the page cache, as on an ordinary disk" },
	{ "every-store", NULL, &every_store, "record each store to a mapping, which is slow" },
	{ "once", NULL, &once, "run the program once, and make no cuts between calls" },
	{ "atomic", "BYTES", &atomic, "aligned bytes that land together (64; bios 512)" },
	{ "cut-states", "N", &cut_states, "try all states of a cut that has N at most ("
	  DEFAULT_CUT_STATES "; " EVERY_STORE_CUT_STATES " with --every-store)" },
	{ "fs", "TYPE", &fs, "ext4 (the default) or xfs" },
	{ "size", "SIZE", &size, "of the file system (the whole device)" },
	{ "mount", "DIR", &mount_point, "mount it here (a scratch folder)" },
	{ "timeout", "SECONDS", &timeout, "for each command (600)" },
	{ "untidy", NULL, &untidy, "also cut the device's power in each state, tearing a store" },
	{ "seed", "N", &seed, "for the random states, their order and --untidy (1)" },
	{ "sample", "N", &sample, "try N points, one of each kind first" },
	{ "time", "SECONDS", &time_limit, "try points for this long, one of each kind first" },
	{ "point", "N", &only_point, "try this point alone" },
	{ "replay", "FILE", &replay, "use the record that a failure left, and not --run" },
	{ "findings", NULL, &findings, "list unflushed stores, and needless flushes and fences" },
	{ "junit", "FILE", &junit, "write the result there as JUnit XML" },
	{ "max-record", "SIZE", &max_record, "refuse a larger record (an eighth of the memory)" },
	{ "keep-going", NULL, &keep_going, "do not stop at the first failure" },
	{ "keep", NULL, &keep, "leave the last state on the device" },
	{ "force", NULL, &force, "destroy what the device holds" },
	{}
};

/* The command that tries @point again.  It omits --force, as it may be pasted elsewhere. */
static const char *reproducer(u64 point)
{
	const char *line = format("%s crashtest", shell_quote(program_invocation_name));
	const struct flag *flag;
	char **argument;

	replay = replay ?: vm_keep(scratch_keep("record"));
	for (flag = flags; flag->value != &sample; flag++)
		if (*flag->value)
			line = format("%s --%s%s%s", line, flag->name, flag->argument ? " " : "",
				      flag->argument ? shell_quote(*flag->value) : "");
	line = format("%s --replay %s --point %llu%s", line, shell_quote(replay), point,
		      *arguments ? " --" : "");
	for (argument = arguments; *argument; argument++)
		line = format("%s %s", line, shell_quote(*argument));
	return line;
}

static void show_failure(const struct failure *failure)
{
	if (!output_json)
		print_failure(stdout, failure);
}

static bool is_given(const char *command)
{
	return command && *command;
}

static void check_commands(void)
{
	if ((!replay && !is_given(run_text)) || (!findings && !check_text && !dump_text) ||
	    !is_given(check_text ?: dump_text ?: "none"))
		die(EXIT_USAGE,
		    "give --run CMD and --check CMD, --dump CMD or --findings; see triadctl crashtest --help");
	if (check_text && dump_text)
		die(EXIT_USAGE, "give --check or --dump, not both");
	if (recover_text && !check_text && !dump_text)
		die(EXIT_USAGE, "--recover needs --check or --dump to judge its result");
	if (only_point && (sample || time_limit))
		die(EXIT_USAGE, "give %s or --point, not both", sample ? "--sample" : "--time");
}

static void check_storage(const struct testbed_config *testbed, const struct sweep *sweep)
{
	if (strcmp(testbed->fs, "ext4") && strcmp(testbed->fs, "xfs"))
		die(EXIT_USAGE, "--fs takes ext4 or xfs, not '%s'", testbed->fs);
	if ((size || replay) && testbed->size < MIB)
		die(EXIT_USAGE, "--size: %s is too small for a file system",
		    rough_size(testbed->size));
	if (pmem && testbed->no_dax)
		die(EXIT_USAGE, "give --pmem or --no-dax, not both: MAP_SYNC needs DAX");
	if ((every_store || findings) && testbed->no_dax)
		die(EXIT_USAGE, "give %s or --no-dax, not both: it follows stores to DAX mappings",
		    findings ? "--findings" : "--every-store");
	if (!is_power_of_2(sweep->atomic) || sweep->atomic < TRIAD_LINE_SIZE ||
	    sweep->atomic > TRIAD_PAGE_SIZE)
		die(EXIT_USAGE, "--atomic takes a power of two from 64 to 4096, not '%s'", atomic);
}

/* Refuse options that need data which the record given to --replay does not hold. */
static void check_replay(const struct recording *recording)
{
	if ((every_store || findings) && !(recording->flags & RECORDING_EVERY_STORE))
		die(EXIT_USAGE, "%s does not have every store; record again, without --replay",
		    replay);
	if (dump_text && recording->version == 1)
		die(EXIT_USAGE, "%s is too old for --dump; record again, without --replay", replay);
}

static u64 parse_seconds(const char *option, const char *text)
{
	return min(parse_count(option, text, 1), ~0U) * 1000;
}

/* Fill @record from a run or from --replay, and load its starting state into crashtest/image.c. */
static void make_record(const struct runner *runner, struct record *record)
{
	recorder_open();
	image_create(testbed_config()->size);
	unsetenv("TRIAD_CRASH_POINT");
	runner_begin_session(runner);
	if (replay) {
		disk_wipe();
		disk_track_changes();
		image_load_start(record);
	} else {
		record_program(runner, scratch_path("record"));
		*record = record_load(scratch_path("record"));
	}
}

static void show_findings(const struct findings *found)
{
	size_t i;

	if (output_json)
		return output_findings(found);
	for (i = 0; i < found->count; i++)
		print_finding(stdout, &found->finding[i]);
	printf("Findings: %zu.\n", found->count);
}

static void try_points(struct sweep *sweep)
{
	sweep_run(sweep);
	if (!sweep->failed && !sweep->points.flushed_any)
		die(EXIT_FAILED,
		    "nothing that the program wrote reached the device, so this is no pass; does it write under $TRIAD_MNT, and sync%s?",
		    pmem ? " or flush" : " (flush instructions need --pmem)");
	if (output_json)
		output_sweep(sweep);
	else
		print_summary(stdout, sweep);
}

static int run_crashtest(char **operands)
{
	const struct runner runner = {
		.setup = setup_text,
		.run = run_text,
		.recover = recover_text,
		.check = check_text,
		.dump = dump_text,
		.arguments = operands,
		.timeout_ms = parse_seconds("--timeout", timeout ?: "600"),
		.pmem = pmem,
		.every_store = every_store || findings,
		.once = once,
		.record_limit = max_record ? parse_size("--max-record", max_record) :
					     sysconf(_SC_PHYS_PAGES) / 8 * sysconf(_SC_PAGESIZE),
	};
	struct testbed_config testbed = {
		.fs = fs ?: "ext4",
		.size = size ? parse_size("--size", size) : 0,
		.mount_point = mount_point,
		.no_dax = no_dax,
		.cuts_power = untidy,
		.force = force,
		.keep = keep,
	};
	const char *states = every_store ? EVERY_STORE_CUT_STATES : DEFAULT_CUT_STATES;
	static struct record record;
	static struct sweep sweep;
	struct findings found = {};

	sweep = (struct sweep) {
		.record = &record,
		.runner = &runner,
		.atomic = parse_size("--atomic", atomic ?: "64"),
		.cut_states = min(parse_count("--cut-states", cut_states ?: states, 1), INT_MAX),
		.seed = parse_count("--seed", seed ?: "1", 0),
		.sample = sample ? parse_count("--sample", sample, 1) : 0,
		.time_ms = time_limit ? parse_seconds("--time", time_limit) : 0,
		.only_point = only_point ? parse_count("--point", only_point, 1) : 0,
		.keep_going = keep_going,
		.keep_state = keep,
		.untidy = untidy,
		.reproducer = reproducer,
		.on_failure = show_failure,
	};
	arguments = operands;
	if (replay) {
		record = record_load(replay);
		testbed.fs = record.header->fs;
		testbed.size = record.header->fs_size;
		testbed.no_dax = record.header->no_dax;
		check_replay(record.recording);
	}
	check_commands();
	check_storage(&testbed, &sweep);
	if (junit)
		junit_begin(vm_output_path(junit));
	if (vm)
		vm_enter(&(struct vm_config) {
			.testbed = &testbed,
			.max_record = max_record ? runner.record_limit : 0,
			.output = junit,
		});

	testbed_open(&testbed);
	make_record(&runner, &record);
	if (findings) {
		found = find_faults(record.recording);
		show_findings(&found);
	}
	if (check_text || dump_text)
		try_points(&sweep);
	if (junit)
		junit_write(check_text || dump_text ? &sweep : NULL, findings ? &found : NULL);
	return sweep.failed || found.count ? EXIT_FOUND : 0;
}

const struct command crashtest_command = {
	.name = "crashtest",
	.operands = "[-- ARG...]",
	.max_operands = INT_MAX,
	.operands_after_dashes = true,
	.summary = "Cut the power at every point of your program, and check what is left",
	.details =
	"Makes a file system on the device, runs the program, and records what it stores,\n"
	"flushes and syncs. A program that changes files runs a second time, with a commit\n"
	"of the journal after each call. Each point is a state that a power cut could leave,\n"
	"and is mounted for the checker. The device must be blank, unless you give --force,\n"
	"and is left blank.\n\n"
	"Each CMD goes to sh -c as it is, with the ARGs as \"$@\". $TRIAD_MNT is the mount.\n"
	"The checker finds the program's standard output in the file $TRIAD_RUN_OUTPUT.\n"
	"A dump must equal that at the program's last line of output, or at its next.\n",
	.flags = flags,
	.run = run_crashtest,
};
