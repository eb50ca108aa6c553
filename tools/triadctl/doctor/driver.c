// SPDX-License-Identifier: GPL-2.0
/*
 * triadctl doctor's checks of the driver.  If it is loaded, they look for a crash, damage and
 * missing DAX.  If not, they look for why: nd_pmem, the kernel's own driver for persistent
 * memory, may hold the range, or the last attempt may have logged an error.
 */

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>

#include "doctor.h"
#include "lib/text.h"
#include "system/device.h"
#include "system/machine.h"

/* Unbinding frees this range alone, where removing nd_pmem would take every NVDIMM away. */
static void report_nd_pmem(struct doctor_ctx *ctx, const struct pmem *pmem)
{
	const char *holders = disk_holders(pmem->disk);
	const char *unbind = format("echo %s > " ND_PMEM "/unbind", pmem->name);
	const char *problem = format("nd_pmem holds the range, as /dev/%s.", pmem->disk);
	const char *always = "systemctl enable triad-nvm releases it and loads the module at\n"
			     "every boot.";

	/* Unbinding would pull the disk from under its users, so offer no command. */
	if (*holders)
		found(ctx, ERROR, "nd-pmem", format("%s It is in use:%s", problem, holders),
		      "Save what you need from it, release it, and run triadctl doctor again.");
	else
		found(ctx, ERROR, "nd-pmem", problem,
		      format("%s To release it until the next boot, which erases nothing:", always),
		      { unbind });
}

/* The driver may refuse to load because of what the memory holds, which only its log tells. */
static void check_last_refusal(struct doctor_ctx *ctx)
{
	int log = open(machine_path("/dev/kmsg"), O_RDONLY | O_NONBLOCK | O_CLOEXEC);
	const char *logged = klog_last_error(log);

	if (logged)
		found(ctx, WARNING, "load-refused",
		      format("The driver's last error was: %s.", logged),
		      "Unless that is mended already, do as it says.");
}

static const char *attribute(const char *name)
{
	return machine_text(format(DEVICE_SYSFS "/%s", name));
}

static void check_device(struct doctor_ctx *ctx)
{
	const char *tracking = attribute("dax/tracking");
	u64 damage = strtoull(attribute("damage/persistent/bytes"), NULL, 10);

	if (!strcmp(attribute("state"), "crashed"))
		found(ctx, ERROR, "crashed", "The device has lost power, so all I/O fails.",
		      "Unmount it, then:", { "triadctl recover" });
	if (damage)
		found(ctx, ERROR, "damaged",
		      format("%s of /dev/triad0 cannot be verified, and reading there fails.",
			     rough_size(damage)),
		      "Overwrite or discard the ranges that this lists:", { "triadctl status" });
	if (!strcmp(tracking, "off")) {
		found(ctx, WARNING, "block-only", "The device has no DAX, so mount -o dax fails.",
		      "The driver has logged what DAX needs:", { "dmesg | grep block-only" });
	} else {
		check_block_sizes(ctx);
		check_mounts(ctx);
	}
	if (!strcmp(tracking, "compare") && strcmp(attribute("dax/compare_all"), "1"))
		found(ctx, WARNING, "probes-off",
		      "A probe was switched off, or XFS copied a shared block, so every\n"
		      "flush compares all cached pages.",
		      "Set kernel.ftrace_enabled and debugfs's kprobes/enabled to 1; then unmount\n"
		      "and mount again.");
}

void check_driver(struct doctor_ctx *ctx)
{
	const struct pmem *pmem;

	if (ctx->loaded) {
		check_device(ctx);
		return;
	}
	for (pmem = pmem_on(ctx->persistent); pmem->name; pmem++)
		report_nd_pmem(ctx, pmem);
	if (!ctx->errors)
		check_last_refusal(ctx);
}
