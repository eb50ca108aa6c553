// SPDX-License-Identifier: GPL-2.0
/* Data that the kernel moves between files with no buffer of ours in between. */

#include <fcntl.h>
#include <string.h>
#include <sys/sendfile.h>
#include <sys/syscall.h>
#include <unistd.h>
#include <linux/aio_abi.h>

#include "agent.h"

static aio_context_t context;
static struct iocb flying;

static int all_of(ssize_t done, size_t len)
{
	return checked(done) ?: (size_t)done == len ? 0 : -ENODATA;
}

static int by_sendfile(const char *path, int to, int from, size_t len)
{
	return checked(lseek(to, 0, SEEK_SET)) ?:
	       all_of(sendfile(to, from, &(off_t) { 0 }, len), len);
}

static int by_splice(const char *path, int to, int from, size_t len)
{
	int err, ends[2];

	if (pipe(ends))
		return -errno;
	err = all_of(splice(from, &(loff_t) { 0 }, ends[1], NULL, len, 0), len) ?:
	      all_of(splice(ends[0], NULL, to, &(loff_t) { 0 }, len, 0), len);
	close(ends[0]);
	close(ends[1]);
	return err;
}

static int by_read(const char *path, int to, int from, size_t len)
{
	char *map;

	return file_map(path, len, &map) ?: all_of(pread(from, map, len, 0), len);
}

static int by_aio(const char *path, int to, int from, size_t len)
{
	struct iocb *requests[] = { &flying };
	char *map;
	int err = file_map(path, len, &map);

	if (!err && !context)
		err = checked(syscall(SYS_io_setup, 1, &context));
	if (err)
		return err;
	flying = (struct iocb) {
		.aio_lio_opcode = IOCB_CMD_PREAD,
		.aio_fildes = from,
		.aio_buf = (uintptr_t)map,
		.aio_nbytes = len,
	};
	return checked(syscall(SYS_io_submit, context, 1, requests));
}

/*
 * move sendfile|splice|read|aio PATH SOURCE LEN: from the start of SOURCE to that
 * of PATH.  The last two read into its mapping, and aio goes on until "land".
 */
COMMAND(move, 4)
{
	static const struct {
		const char *name;
		int (*move)(const char *path, int to, int from, size_t len);
	} ways[] = {
		{ "sendfile", by_sendfile }, { "splice", by_splice },
		{ "read", by_read }, { "aio", by_aio },
	};
	int to = file_get(arg[1]), from = file_get(arg[2]), err = USAGE;

	for (size_t i = 0; i < sizeof(ways) / sizeof(ways[0]); i++)
		if (!strcmp(arg[0], ways[i].name))
			err = ways[i].move(arg[1], to, from, number(arg[3]));
	file_put(from);
	file_put(to);
	return err;
}

/* land: wait for "move aio" */
COMMAND(land, 0)
{
	struct io_event event;

	if (syscall(SYS_io_getevents, context, 1, 1, &event, NULL) != 1)
		return -errno;
	return event.res < 0 ? event.res : all_of(event.res, flying.aio_nbytes);
}
