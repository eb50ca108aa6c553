// SPDX-License-Identifier: GPL-2.0
/*
 * Puts one crash state on the device, mounts it, and has the user's commands judge it.
 */

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "delayed.h"
#include "judge.h"
#include "lib/message.h"
#include "states.h"
#include "system/device.h"
#include "testbed.h"

/* Write the image and the lines that have landed at @cut to the device. */
void put_state(const struct cut *cut)
{
	size_t mark = image_mark();

	states_write(cut, NULL);
	disk_put_image();
	image_rewind(mark);
}

/* Mount what put_state() has written, and add the landed delayed pages.  Returns 0 or an errno. */
int mount_state(const struct cut *cut)
{
	int err = testbed_try_mount();

	if (!err)
		delayed_write(cut);
	return err;
}

/* Give $TRIAD_RUN_OUTPUT the first @printed bytes.  The checker may run as any user. */
void put_program_output(const struct recording *recording, u64 printed)
{
	static const char *path;
	int fd;

	path = path ?: scratch_path("output");
	fd = open(path, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0600);
	if (fchmod(fd, 0644) || write(fd, recording->output, printed) != printed || close(fd))
		die_errno("cannot write %s (set TMPDIR)", path);
}

struct verdict judge_state(const struct judge *judge, const struct cut *cut)
{
	const char *option, *failure;
	int err;

	put_state(cut);
	if (judge->tear_seed) {
		disk_tear_store(judge->tear_seed);
		if (device_reads("recovery/result", "damaged"))
			return (struct verdict) {
				format("the device itself lost data, under %s",
				       device_text("scheme")),
				"", .device_damaged = true
			};
	}
	err = mount_state(cut);
	if (err)
		return (struct verdict) {
			format("the file system does not mount: %s", strerror(err)), ""
		};

	put_program_output(judge->program->recording, judge->program->printed);
	setenv("TRIAD_CRASH_POINT", format("%llu", judge->point), 1);
	failure = runner_recover_and_check(judge->runner, &option);
	testbed_unmount();

	if (!strcmp(option, "--dump"))
		return dump_compare(judge, failure);
	if (!failure)
		return (struct verdict) {};
	return (struct verdict) {
		format("the %s %s", strcmp(option, "--check") ? "recovery" : "checker", failure),
		runner_last_output()
	};
}
