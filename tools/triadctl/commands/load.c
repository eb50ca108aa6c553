// SPDX-License-Identifier: GPL-2.0
/*
 * triadctl load: loads the module without risking data, as the systemd unit does at boot.
 * The kernel's own driver, nd_pmem, binds to every memmap=SIZE!ADDR range, so the range has
 * to be taken from it first.  It is given back if the module does not load.
 */

#include <fcntl.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>
#include <linux/string.h>

#include "command.h"
#include "lib/file.h"
#include "lib/message.h"
#include "lib/output.h"
#include "system/device.h"
#include "system/machine.h"

#define MAX_PARAMETERS	32

enum contents { FOREIGN, MAYBE_BLANK, OURS };

/*
 * Look for our superblock in the first and last page, and else for data in the first MiB.
 * A wrong MAYBE_BLANK is harmless: the driver reads the whole range before it calls it blank.
 */
static enum contents guess_contents(const struct pmem *pmem)
{
	static u64 head[MIB / sizeof(u64)];
	int fd = open(format("/dev/%s", pmem->disk), O_RDONLY | O_CLOEXEC);
	u64 last;

	if (fd < 0 || read(fd, head, sizeof(head)) < 0 ||
	    pread(fd, &last, sizeof(last), lseek(fd, -TRIAD_PAGE_SIZE, SEEK_END)) < 0)
		die_errno("cannot read /dev/%s", pmem->disk);
	close(fd);
	if (head[0] == TRIAD_MEDIA_MAGIC || last == TRIAD_MEDIA_MAGIC)
		return OURS;
	return memchr_inv(head, 0, sizeof(head)) ? FOREIGN : MAYBE_BLANK;
}

/* Returns the nd_pmem device that holds our range, or NULL. */
static const struct pmem *find_range(void)
{
	const struct pmem *list = pmem_on((struct span) {}), *pmem;

	for (pmem = list; pmem->name; pmem++)
		if (guess_contents(pmem) == OURS)
			return pmem;
	/* With several ranges and no superblock of ours, we cannot tell which is meant. */
	if (!list->name || list[1].name)
		return NULL;
	if (guess_contents(list) == FOREIGN)
		die(EXIT_FAILED,
		    "/dev/%s holds data that is not ours; to give that up, run modprobe -r nd_pmem, then modprobe triad_nvm format=1",
		    list->disk);
	return list;
}

/* format=0 comes last, so that it overrides any format=1 in modprobe.d. */
static bool run_modprobe(char **parameters)
{
	char *argv[MAX_PARAMETERS + 5] = { "modprobe", "triad_nvm" }, **arg = argv + 2;
	int status;
	pid_t pid;

	while (*parameters)
		*arg++ = *parameters++;
	*arg++ = "format=0";
	*arg++ = "format_volatile=0";
	errno = posix_spawnp(&pid, argv[0], NULL, NULL, argv, environ);
	if (errno)
		note("cannot run modprobe: %m");
	return !errno && waitpid(pid, &status, 0) == pid && !status;
}

static void load_module(char **parameters)
{
	const struct pmem *pmem = find_range();
	const char *holders = pmem ? disk_holders(pmem->disk) : "";
	int log = klog_open_at_end();

	if (*holders)
		die(EXIT_BUSY, "/dev/%s has the range, and is in use:%s", pmem->disk, holders);
	if (pmem && write_text(ND_PMEM "/unbind", pmem->name))
		die_errno("cannot release /dev/%s", pmem->disk);
	if (run_modprobe(parameters))
		return;

	if (pmem && write_text(ND_PMEM "/bind", pmem->name))
		note("cannot give the range back to nd_pmem: %m");
	die(EXIT_FAILED, "the module did not load: %s",
	    klog_last_error(log) ?: "see triadctl doctor");
}

static int run_load(char **operands)
{
	char **operand;

	for (operand = operands; *operand; operand++)
		if (!strncmp(*operand, "format", strlen("format")))
			die(EXIT_USAGE, "this never destroys data; give %s to modprobe", *operand);
	if (!exists(DEVICE_SYSFS))
		load_module(operands);
	output_string("state", device_text("state"));
	report_recovery();
	return 0;
}

const struct command load_command = {
	.name = "load",
	.operands = "[PARAMETER=VALUE...]",
	.max_operands = MAX_PARAMETERS,
	.summary = "Take the range from nd_pmem, and load the module",
	.details =
	"It formats only blank memory, and takes no range that is in use or holds other\n"
	"data. systemctl enable triad-nvm runs it at each boot.\n",
	.run = run_load,
};
