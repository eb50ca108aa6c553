// SPDX-License-Identifier: GPL-2.0
/* One run of the user's program from the starting state, with or without a power cut. */

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "child.h"
#include "lib/clock.h"
#include "lib/file.h"
#include "lib/message.h"
#include "rig.h"
#include "system/device.h"
#include "trial.h"

/* Well below the 30 s after which the kernel writes dirty pages back */
#define SLOW_RUN_MS	5000
#define SHOWN_OUTPUT	4000

/* The finaliser of SplitMix64: seeds must mean the same with every C library. */
u64 mix_bits(u64 value)
{
	value = (value ^ value >> 30) * 0xbf58476d1ce4e5b9ULL;
	value = (value ^ value >> 27) * 0x94d049bb133111ebULL;
	return value ^ value >> 31;
}

/* The shell gets the command as one word and the arguments as they came. */
static const char *run_command(const struct trial_plan *plan, const char *command,
			       struct child child)
{
	const char **argv, *failure;
	size_t count = 0;

	while (plan->arguments[count])
		count++;
	argv = resize(NULL, (count + 5) * sizeof(*argv));
	argv[0] = "/bin/sh";
	argv[1] = "-c";
	argv[2] = command;
	argv[3] = "sh";
	memcpy(argv + 4, plan->arguments, (count + 1) * sizeof(*argv));

	child.argv = argv;
	child.timeout_ms = plan->timeout_ms;
	failure = child_run(&child);
	free(argv);
	return failure;
}

static const char *run_logged(const struct trial_plan *plan, const char *command)
{
	const char *log = rig_file("log");
	const struct child child = { .stdout_path = log, .stderr_path = log };

	return run_command(plan, command, child);
}

static const char *run_program(const struct trial_plan *plan)
{
	const char *failure = run_command(plan, plan->run, (struct child) {
		.stdout_path = rig_file("output"),
		.stderr_path = rig_file("log"),
		.is_doomed = device_is_crashed,
	});

	if (!rig_sees_missing_flushes())
		die(EXIT_FAILED,
		    "a probe is off, which would hide a missing flush; see triadctl doctor");
	return failure;
}

/* The end of what the last command had to say */
const char *trial_check_output(void)
{
	const char *text = read_text(rig_file("log")) ?: "";

	return text + strlen(text) - min(strlen(text), SHOWN_OUTPUT);
}

static void require_success(const char *option, const char *failure)
{
	const char *output = failure ? trial_check_output() : "";

	if (failure)
		die(EXIT_FAILED, "without any power cut, the %s command %s%s%s", option, failure,
		    *output ? ":\n" : "", output);
}

/* Make the starting state, and see that the commands agree when nothing goes wrong. */
void trial_prepare(const struct trial_plan *plan)
{
	u64 began;

	setenv("TRIAD_RUN_OUTPUT", rig_file("output"), 1);
	unsetenv("TRIAD_CRASH_POINT");
	rig_format();
	rig_mount();
	if (plan->setup)
		require_success("--setup", run_logged(plan, plan->setup));
	rig_unmount();
	rig_save();

	rig_mount();
	began = now_ms();
	require_success("--run", run_program(plan));
	if (now_ms() - began > SLOW_RUN_MS)
		rig_hold_writeback();
	rig_unmount();
	rig_mount();
	require_success("--check", run_logged(plan, plan->check));
	rig_unmount();
}

/* The countdown counts exactly what it will later cut, and leaves the statistics alone. */
u64 trial_count_stores(const struct trial_plan *plan)
{
	const u64 never = 1ULL << 62;
	u64 stores;

	rig_rewind();
	rig_mount();
	device_write_number("crash_after", never);
	require_success("--run", run_program(plan));
	stores = never - device_number("crash_after");
	device_write("crash_after", "0");
	rig_unmount();
	return stores;
}

/* A program that ends before store number @point loses power then. */
static void run_and_crash(const struct trial_plan *plan, u64 point)
{
	const char *failure;

	rig_rewind();
	rig_mount();
	if (plan->untidy)
		device_write_number("crash_seed", mix_bits(mix_bits(plan->seed) + point) | 1);
	device_write_number("crash_after", point);
	failure = run_program(plan);
	if (!device_is_crashed())
		require_success("--run", failure);
	device_write("crash", "1");
	rig_unmount();
	unlink(rig_file("log"));
}

/* Returns NULL if the checker is content, or else what went wrong. */
const char *trial_crash_at(const struct trial_plan *plan, u64 point)
{
	const char *failure;
	int err;

	unsetenv("TRIAD_CRASH_POINT");
	run_and_crash(plan, point);

	device_recover();
	if (!strcmp(device_text("recovery/result"), "damaged"))
		return format("the device itself lost data, under %s", device_text("scheme"));
	err = rig_try_mount();
	if (err)
		return format("the file system does not mount: %s", strerror(err));

	setenv("TRIAD_CRASH_POINT", format("%llu", point), 1);
	failure = run_logged(plan, plan->check);
	rig_unmount();
	return failure ? format("the checker %s", failure) : NULL;
}
