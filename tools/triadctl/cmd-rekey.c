// SPDX-License-Identifier: GPL-2.0

#include "command.h"
#include "device.h"
#include "output.h"
#include "util.h"

static const char *background;

static int run_rekey(char **operands)
{
	device_require_running();
	if (device_number("rekey"))
		note("a rekey is under way; not starting another");
	else
		device_write("rekey", "1");

	if (!background && !device_wait("rekey"))
		die(EXIT_FAILED, "the device lost power; the rekey resumes after triadctl recover");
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
		{}
	},
	.run = run_rekey,
};
