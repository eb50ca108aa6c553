// SPDX-License-Identifier: GPL-2.0

#include "command.h"
#include "device.h"
#include "output.h"
#include "util.h"

static const char *background, *force;

/* The driver pauses a rekey that it resumed by itself, if the device is degraded. */
static _Noreturn void explain_stop(void)
{
	if (device_is_crashed())
		die(EXIT_FAILED, "the device lost power; the rekey resumes after triadctl recover");
	die(EXIT_FOUND,
	    "part of the media is unverifiable, which pauses a resumed rekey; put the right media back, or give that part up with --force");
}

static int run_rekey(char **operands)
{
	bool may_pause = false;

	device_require_running();
	if (!device_number("rekey")) {
		device_write("rekey", "1");
	} else if (force && device_number("degraded")) {
		/* EBUSY: it had not paused. */
		if (write_text(DEVICE_SYSFS "/rekey", "1") && errno != EBUSY)
			die_errno("cannot resume the rekey");
	} else {
		note("a rekey is under way; not starting another");
		may_pause = true;
	}

	if (!background && !device_wait("rekey", may_pause ? "degraded" : NULL))
		explain_stop();
	output_bool("running", device_number("rekey"));
	output_number("key_generation", device_number("key_generation"));
	return 0;
}

const struct command rekey_command = {
	.name = "rekey",
	.summary = "Re-encrypt the persistent region under new keys",
	.details =
	"The device may be in use. The driver carries on if you interrupt this command,\n"
	"and resumes after a crash or a reload.\n",
	.flags = (const struct flag[]) {
		{ "background", NULL, &background, "start it and return" },
		{ "force", NULL, &force, "go on with a paused rekey, giving up what is damaged" },
		{}
	},
	.run = run_rekey,
};
