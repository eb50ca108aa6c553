// SPDX-License-Identifier: GPL-2.0
/* Modules, mounts, attributes and the kernel's log, with the exact errno. */

#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/mount.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

#include "agent.h"

/* insmod FILE PARAMETERS */
static int do_insmod(char **arg)
{
	int err, fd = open(arg[0], O_RDONLY);

	if (fd < 0)
		return -errno;
	err = checked(syscall(SYS_finit_module, fd, arg[1], 0));
	close(fd);
	return err;
}

/* rmmod NAME */
static int do_rmmod(char **arg)
{
	return checked(syscall(SYS_delete_module, arg[0], O_NONBLOCK));
}

/* mount DEVICE FOLDER TYPE OPTIONS */
static int do_mount(char **arg)
{
	return checked(mount(arg[0], arg[1], arg[2], MS_NOATIME, arg[3]));
}

/* umount FOLDER */
static int do_umount(char **arg)
{
	return checked(umount(arg[0]));
}

/* put FILE TEXT: as echo does */
static int do_put(char **arg)
{
	int err, fd = open(arg[0], O_WRONLY);

	if (fd < 0)
		return -errno;
	err = checked(dprintf(fd, "%s\n", arg[1]));
	close(fd);
	return err;
}

/* nap MILLISECONDS */
static int do_nap(char **arg)
{
	return checked(usleep(number(arg[0]) * 1000));
}

/* clock: monotonic nanoseconds */
static int do_clock(char **arg)
{
	struct timespec now;
	int err = checked(clock_gettime(CLOCK_MONOTONIC, &now));

	answer("%lld", now.tv_sec * 1000000000LL + now.tv_nsec);
	return err;
}

/* kmsg FILE: append what the kernel has logged since the last time */
static int do_kmsg(char **arg)
{
	static int kmsg = -1;
	char record[8192];
	ssize_t len;
	FILE *out;

	if (kmsg < 0) {
		kmsg = open("/dev/kmsg", O_RDONLY | O_NONBLOCK);
		if (kmsg < 0 || lseek(kmsg, 0, SEEK_END) < 0)
			return -errno;
	}
	out = fopen(arg[0], "a");
	if (!out)
		return -errno;

	/* EPIPE: some records were overwritten, and the next read goes on. */
	while ((len = read(kmsg, record, sizeof(record) - 1)) > 0 || errno == EPIPE) {
		const char *text;

		if (len <= 0)
			continue;
		record[len] = '\0';
		text = strchr(record, ';') + 1;
		fprintf(out, "%.*s\n", (int)strcspn(text, "\n"), text);
	}
	return checked(fclose(out));
}

const struct command system_commands[] = {
	{ "insmod", 2, do_insmod },
	{ "rmmod", 1, do_rmmod },
	{ "mount", 4, do_mount },
	{ "umount", 1, do_umount },
	{ "put", 2, do_put },
	{ "nap", 1, do_nap },
	{ "clock", 0, do_clock },
	{ "kmsg", 1, do_kmsg },
	{ }
};
