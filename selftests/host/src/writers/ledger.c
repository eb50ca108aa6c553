// SPDX-License-Identifier: GPL-2.0
/* The last step that each writer made durable, kept where no power cut reaches. */

#include <err.h>
#include <fcntl.h>
#include <unistd.h>

#include "writers.h"

static int fd;

void ledger_open(const char *path, bool create)
{
	fd = open(path, O_RDWR | (create ? O_CREAT | O_TRUNC : 0), 0644);
	if (fd < 0 || (create && ftruncate(fd, WRITERS * sizeof(uint64_t))))
		err(1, "%s", path);
}

uint64_t ledger_read(unsigned int writer)
{
	uint64_t step;

	if (pread(fd, &step, sizeof(step), writer * sizeof(step)) != sizeof(step))
		errx(1, "cannot read the ledger");
	return step;
}

void ledger_write(unsigned int writer, uint64_t step)
{
	if (pwrite(fd, &step, sizeof(step), writer * sizeof(step)) != sizeof(step))
		err(1, "cannot write the ledger");
}
