// SPDX-License-Identifier: GPL-2.0
/*
 * triadctl rekey: has the driver re-encrypt the persistent region, and waits for the end.
 * A rekey that the driver resumed after a crash pauses if some data does not verify.  The cause
 * may be that an old copy of the media (the encrypted memory) was put in, and going on would
 * erase the keys that the right copy needs.  So a paused rekey continues only under --force.
 */

#include "command.h"
#include "lib/clock.h"
#include "lib/file.h"
#include "lib/message.h"
#include "lib/output.h"
#include "system/device.h"

static const char *background, *force;

static bool is_running(void)
{
	return device_reads("rekey_state", "running");
}

static _Noreturn void explain_stop(int log)
{
	if (device_is_crashed())
		die(EXIT_FAILED, "the device lost power; the rekey resumes after triadctl recover");
	if (device_reads("rekey_state", "paused"))
		die(EXIT_FOUND,
		    "part of the media is unverifiable, which pauses a resumed rekey; put the right media back, or give that part up with --force");

	/* The driver logs the reason just after it stops. */
	sleep_ms(100);
	die(EXIT_FAILED, "the driver reports: %s",
	    klog_last_error(log) ?: "rekey stopped; see dmesg, and run this again to resume");
}

/* Requesting a rekey while one is under way tells the driver to give up any damaged data. */
static bool may_request(void)
{
	return force || device_reads("rekey_state", "failed") ||
	       (is_running() && !device_number("damage/persistent/bytes") &&
		!device_number("damage/persistent/incomplete"));
}

static int run_rekey(char **operands)
{
	int log = klog_open_at_end();

	device_require_running();
	if (!device_number("rekey"))
		device_write("rekey", "1");
	else if (!may_request() || write_text(DEVICE_SYSFS "/rekey", "1"))
		note("a rekey is under way; not starting another");

	if (!background &&
	    (!device_wait("rekey", is_running) || !device_reads("rekey_state", "idle")))
		explain_stop(log);
	output_bool("running", device_number("rekey"));
	output_number("key_generation", device_number("key_generation"));
	return 0;
}

const struct command rekey_command = {
	.name = "rekey",
	.summary = "Re-encrypt the persistent region under new keys",
	.details =
	"The device may be in use. The driver carries on if you interrupt this command,\n"
	"and resumes after a crash or a reload. If such a rekey is under way, a new one\n"
	"follows it.\n",
	.flags = (const struct flag[]) {
		{ "background", NULL, &background, "start it and return" },
		{ "force", NULL, &force, "go on with a paused rekey, giving up what is damaged" },
		{}
	},
	.run = run_rekey,
};
