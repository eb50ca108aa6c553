// SPDX-License-Identifier: GPL-2.0
/*
 * A write(2) that stops in the middle of its copy, for as long as the test
 * likes: its source is a page that userfaultfd has yet to supply.
 */

#include <fcntl.h>
#include <poll.h>
#include <pthread.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>
#include <linux/userfaultfd.h>

#include "agent.h"

static struct {
	pthread_t thread;
	void *source;		/* NULL if no write is parked */
	int uffd, fd, err;
	uint64_t pos;
	uint32_t seed;
	bool ended;
} parked;

static void *writer(void *unused)
{
	ssize_t done = pwrite(parked.fd, parked.source, PAGE, parked.pos);

	parked.err = done == PAGE ? 0 : checked(done) ?: -ENODATA;
	__atomic_store_n(&parked.ended, true, __ATOMIC_RELEASE);
	return NULL;
}

static int make_source(void)
{
	struct uffdio_register watch = { .mode = UFFDIO_REGISTER_MODE_MISSING };
	struct uffdio_api api = { .api = UFFD_API };
	void *page;

	parked.uffd = syscall(SYS_userfaultfd, O_NONBLOCK);
	if (parked.uffd < 0 || ioctl(parked.uffd, UFFDIO_API, &api))
		return -errno;
	page = mmap(NULL, PAGE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
	watch.range = (struct uffdio_range) { (uintptr_t)page, PAGE };
	if (page == MAP_FAILED || ioctl(parked.uffd, UFFDIO_REGISTER, &watch))
		return -errno;
	parked.source = page;
	return 0;
}

/* park PATH POS SEED: begin to write a page, and reply when it is stuck */
COMMAND(park, 3)
{
	struct pollfd fault = { .events = POLLIN };
	int err;

	if (parked.source)
		return USAGE;
	parked.pos = number(arg[1]);
	parked.seed = number(arg[2]);
	parked.ended = false;
	parked.fd = open(arg[0], O_RDWR);
	err = checked(parked.fd) ?: make_source();
	if (err)
		return err;
	if (pthread_create(&parked.thread, NULL, writer, NULL))
		abort();

	fault.fd = parked.uffd;
	while (poll(&fault, 1, 100) < 1)
		if (__atomic_load_n(&parked.ended, __ATOMIC_ACQUIRE))
			return parked.err ?: WRONG;
	return 0;
}

/* unpark: let it go on, if there is one, and reply with its result */
COMMAND(unpark, 0)
{
	struct uffdio_copy supply = { .dst = (uintptr_t)parked.source, .len = PAGE };
	char page[PAGE];
	int err;

	if (!parked.source)
		return 0;
	pattern_fill(page, parked.pos, PAGE, parked.seed);
	supply.src = (uintptr_t)page;
	err = checked(ioctl(parked.uffd, UFFDIO_COPY, &supply));
	close(parked.uffd);
	pthread_join(parked.thread, NULL);

	close(parked.fd);
	munmap(parked.source, PAGE);
	parked.source = NULL;
	return err ?: parked.err;
}
