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
COMMAND(insmod, 2)
{
	int err, fd = open(arg[0], O_RDONLY);

	if (fd < 0)
		return -errno;
	err = checked(syscall(SYS_finit_module, fd, arg[1], 0));
	close(fd);
	return err;
}

/* rmmod NAME */
COMMAND(rmmod, 1)
{
	return checked(syscall(SYS_delete_module, arg[0], O_NONBLOCK));
}

/* mount DEVICE FOLDER TYPE OPTIONS */
COMMAND(mount, 4)
{
	return checked(mount(arg[0], arg[1], arg[2], MS_NOATIME, arg[3]));
}

/* umount FOLDER */
COMMAND(umount, 1)
{
	return checked(umount(arg[0]));
}

/* put FILE TEXT: as echo does */
COMMAND(put, 2)
{
	int err, fd = open(arg[0], O_WRONLY);

	if (fd < 0)
		return -errno;
	err = checked(dprintf(fd, "%s\n", arg[1]));
	close(fd);
	return err;
}

/* nap MILLISECONDS */
COMMAND(nap, 1)
{
	return checked(usleep(number(arg[0]) * 1000));
}

/* clock: monotonic nanoseconds */
COMMAND(clock, 0)
{
	struct timespec now;
	int err = checked(clock_gettime(CLOCK_MONOTONIC, &now));

	answer("%lld", now.tv_sec * 1000000000LL + now.tv_nsec);
	return err;
}

/* kmsg FILE: append what the kernel has logged since the last time */
COMMAND(kmsg, 1)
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
