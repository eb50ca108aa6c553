// SPDX-License-Identifier: GPL-2.0

#include <limits.h>
#include <stdio.h>
#include <string.h>

#include "command.h"
#include "crashtest/rig.h"
#include "crashtest/trial.h"
#include "lib/message.h"
#include "lib/output.h"
#include "lib/parse.h"
#include "lib/progress.h"

static const char *run_text, *check_text, *setup_text, *fs, *size, *mount_point, *timeout;
static const char *untidy, *seed, *sample, *only_point, *keep_going, *keep, *force;

/* Those up to --sample decide what a point means, and so are part of a reproducer. */
static const struct flag flags[] = {
	{ "setup", "CMD", &setup_text, "make the starting state; runs once" },
	{ "run", "CMD", &run_text, "the program to test" },
	{ "check", "CMD", &check_text, "exit with 0 if the recovered files are sound" },
	{ "fs", "TYPE", &fs, "ext4 (the default) or xfs" },
	{ "size", "SIZE", &size, "of the file system (the whole device)" },
	{ "mount", "DIR", &mount_point, "mount it here (a scratch folder)" },
	{ "timeout", "SECONDS", &timeout, "for each command (600)" },
	{ "untidy", NULL, &untidy, "tear the last store; let some unflushed lines land" },
	{ "seed", "N", &seed, "for --sample and --untidy (1)" },
	{ "sample", "N", &sample, "try N points, not all" },
	{ "point", "N", &only_point, "try this point alone" },
	{ "keep-going", NULL, &keep_going, "do not stop at the first failure" },
	{ "keep", NULL, &keep, "leave the last state on the device" },
	{ "force", NULL, &force, "destroy what the device holds" },
	{}
};

struct tally {
	u64 tried;
	u64 failed;
};

/* Without --force: a line that gets pasted about must not carry that permission. */
static const char *reproducer(const struct trial_plan *plan, u64 point)
{
	const char *line = format("%s crashtest", shell_quote(program_invocation_name));
	const struct flag *flag;
	char **argument;

	for (flag = flags; flag->value != &sample; flag++)
		if (*flag->value)
			line = format("%s --%s%s%s", line, flag->name, flag->argument ? " " : "",
				      flag->argument ? shell_quote(*flag->value) : "");
	line = format("%s --point %llu%s", line, point, *plan->arguments ? " --" : "");
	for (argument = plan->arguments; *argument; argument++)
		line = format("%s %s", line, shell_quote(*argument));
	return line;
}

static void report_failure(const struct trial_plan *plan, u64 point, const char *reason)
{
	char *output = format("%s", trial_check_output());

	if (output_json) {
		output_object(NULL);
		output_number("point", point);
		output_string("reason", reason);
		output_string("output", output);
		output_string("reproduce", reproducer(plan, point));
		output_close();
		return;
	}

	progress_clear();
	printf("FAILED at point %llu: %s\n", point, reason);
	while (output && *output)
		printf("  | %s\n", strsep(&output, "\n"));
	printf("Reproduce it with:\n    %s\n", reproducer(plan, point));
	fflush(stdout);
}

static void try_point(const struct trial_plan *plan, u64 point, struct tally *tally)
{
	const char *failure = trial_crash_at(plan, point);

	tally->tried++;
	if (!failure)
		return;
	tally->failed++;
	report_failure(plan, point, failure);
}

/* One after each store, and one after the program's end */
static u64 count_points(const struct trial_plan *plan)
{
	u64 first = trial_count_stores(plan), second = trial_count_stores(plan);

	if (first != second)
		note("two runs made %llu and %llu stores, so a failure may not repeat at its point",
		     first, second);
	if (!first && !second)
		note("the program flushed nothing to the device; does it write under $TRIAD_MNT?");
	return max(first, second) + 1;
}

/*
 * Take each point with the chance that leaves exactly @wanted, in order.  The
 * last is always among them: it alone shows a final flush to be missing.
 */
static void sweep(const struct trial_plan *plan, u64 points, u64 wanted, struct tally *tally)
{
	u64 point;

	for (point = 1; point <= points && (keep_going || !tally->failed); point++) {
		u64 dice = mix_bits(mix_bits(~plan->seed) + point);

		if (point < points && dice % (points - point) >= wanted - 1 - tally->tried)
			continue;
		progress("crashtest", tally->tried, wanted);
		try_point(plan, point, tally);
	}
}

static void summarize(const struct tally *tally, u64 points)
{
	progress_clear();
	if (output_json) {
		output_close();
		if (points)
			output_number("points", points);
		output_number("tried", tally->tried);
		output_number("failed", tally->failed);
	} else if (points) {
		printf("%llu of %llu points tried, %llu failed\n", tally->tried, points,
		       tally->failed);
	} else if (!tally->failed) {
		printf("point %s passed\n", only_point);
	}
}

static int run_crashtest(char **operands)
{
	const struct trial_plan plan = {
		.setup = setup_text,
		.run = run_text,
		.check = check_text,
		.arguments = operands,
		.timeout_ms = min(parse_count("--timeout", timeout ?: "600", 1), ~0U) * 1000,
		.untidy = untidy,
		.seed = parse_count("--seed", seed ?: "1", 0),
	};
	const struct rig_config rig = {
		.fs = fs ?: "ext4",
		.size = size ? parse_size("--size", size) : 0,
		.mount_point = mount_point,
		.force = force,
		.keep = keep,
	};
	u64 wanted = sample ? parse_count("--sample", sample, 1) : ~0ULL;
	u64 point = only_point ? parse_count("--point", only_point, 1) : 0, points = 0;
	struct tally tally = {};

	if (!run_text || !*run_text || !check_text || !*check_text)
		die(EXIT_USAGE, "give --run CMD and --check CMD; see triadctl crashtest --help");
	if (strcmp(rig.fs, "ext4") && strcmp(rig.fs, "xfs"))
		die(EXIT_USAGE, "--fs takes ext4 or xfs, not '%s'", fs);
	if (size && rig.size < MIB)
		die(EXIT_USAGE, "--size: %s is too small for a file system", rough_size(rig.size));
	if (sample && only_point)
		die(EXIT_USAGE, "give --sample or --point, not both");

	rig_open(&rig);
	trial_prepare(&plan);
	if (!point)
		points = count_points(&plan);
	if (output_json)
		output_list("failures");
	if (point)
		try_point(&plan, point, &tally);
	else
		sweep(&plan, points, min(wanted, points), &tally);
	summarize(&tally, points);
	return tally.failed ? EXIT_FOUND : 0;
}

const struct command crashtest_command = {
	.name = "crashtest",
	.operands = "[-- ARG...]",
	.max_operands = INT_MAX,
	.operands_after_dashes = true,
	.summary = "Cut the power at every point of your program, and check what is left",
	.details =
	"Makes a file system on the device and mounts it with DAX. For each point it goes\n"
	"back to the starting state, runs the program, cuts the power after that many\n"
	"stores, recovers, mounts and runs the checker. The device must be blank, unless\n"
	"you give --force, and is left blank.\n\n"
	"Each CMD goes to sh -c as it is, with the ARGs as \"$@\". $TRIAD_MNT is the mount.\n"
	"The checker finds the program's standard output in the file $TRIAD_RUN_OUTPUT.\n",
	.flags = flags,
	.run = run_crashtest,
};
