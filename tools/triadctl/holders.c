// SPDX-License-Identifier: GPL-2.0
/* Finding out who has one of our block devices, or a partition of one, open. */

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "holders.h"
#include "util.h"

#define NODE_PREFIX	"/dev/triad0"

static const char *found;

static void add(const char *holder)
{
	if (!strstr(found, holder))
		found = format("%s\n  %s", found, holder);
}

/* The device's name if it is ours, or NULL */
static const char *our_name(dev_t dev)
{
	char path[64], target[256] = "";

	snprintf(path, sizeof(path), "/sys/dev/block/%u:%u", major(dev), minor(dev));
	if (readlink(path, target, sizeof(target) - 1) < 0 || !strstr(target, "/triad0"))
		return NULL;
	return format("/dev/%s", basename(target));
}

static const char *describe_process(int pid)
{
	return format("process %d (%s)", pid, read_text(format("/proc/%d/comm", pid)) ?: "gone");
}

/* Returns whether the process sees a mount of ours; only @report lists them. */
static bool scan_mounts(int pid, bool report)
{
	char *rest = read_text(format("/proc/%d/mountinfo", pid)), *line, point[1024];
	unsigned int major, minor;
	const char *name;
	bool any = false;

	while ((line = strsep(&rest, "\n"))) {
		if (sscanf(line, "%*u %*u %u:%u %*s %1023s", &major, &minor, point) != 3 || !major)
			continue;
		name = our_name(makedev(major, minor));
		if (name && report)
			add(format("%s is mounted on %s; umount it", name, point));
		any |= !!name;
	}
	return any;
}

/* A mount lives on in any namespace that was copied while it was there. */
static void scan_other_namespaces(void)
{
	glob_t processes = find_paths("/proc/[0-9]*");
	size_t i;

	for (i = 0; i < processes.gl_pathc; i++) {
		int pid = atoi(basename(processes.gl_pathv[i]));

		if (scan_mounts(pid, false))
			add(format("%s has it mounted in another namespace",
				   describe_process(pid)));
	}
	globfree(&processes);
}

static void scan_processes(const char *pattern)
{
	glob_t links = find_paths(pattern);
	const char *name;
	struct stat st;
	size_t i;

	for (i = 0; i < links.gl_pathc; i++) {
		int pid = atoi(links.gl_pathv[i] + strlen("/proc/"));

		if (stat(links.gl_pathv[i], &st))
			continue;
		name = our_name(S_ISBLK(st.st_mode) ? st.st_rdev : st.st_dev);
		if (name)
			add(format("%s %s %s", describe_process(pid),
				   S_ISBLK(st.st_mode) ? "has opened" : "uses a file on", name));
	}
	globfree(&links);
}

static void scan_stacked(void)
{
	glob_t stacked = find_paths("/sys/class/block/triad0*/holders/*");
	glob_t loops = find_paths("/sys/block/loop*/loop/backing_file");
	size_t i;

	for (i = 0; i < stacked.gl_pathc; i++) {
		const char *mapping = read_text(format("%s/dm/name", stacked.gl_pathv[i]));

		add(format("/dev/%s is built on it; %s", basename(stacked.gl_pathv[i]),
			   mapping ? format("dmsetup remove %s", mapping) : "stop that device"));
	}
	for (i = 0; i < loops.gl_pathc; i++) {
		const char *loop = loops.gl_pathv[i] + strlen("/sys/block/");

		if (!strncmp(read_text(loops.gl_pathv[i]) ?: "", NODE_PREFIX, strlen(NODE_PREFIX)))
			add(format("/dev/%.*s is built on it; losetup -d it",
				   (int)strcspn(loop, "/"), loop));
	}
	globfree(&stacked);
	globfree(&loops);
}

static void scan_swap(void)
{
	const char *at = read_text("/proc/swaps") ?: "";

	for (; (at = strstr(at, NODE_PREFIX)); at++)
		add(format("%.*s is swap space; swapoff it", (int)strcspn(at, " \t"), at));
}

bool device_has_holders(void)
{
	found = "";
	if (!scan_mounts(getpid(), true))
		scan_other_namespaces();
	scan_stacked();
	scan_swap();
	scan_processes("/proc/[0-9]*/fd/*");
	scan_processes("/proc/[0-9]*/cwd");
	scan_processes("/proc/[0-9]*/map_files/*");
	return *found;
}

/* One indented line for each holder, each after a newline */
const char *device_holders(void)
{
	return device_has_holders() ? found : "\n  by nothing that is visible from here";
}
