// SPDX-License-Identifier: GPL-2.0
/*
 * Leave a write(2) to a DAX file stuck in the middle of its copy, on a page
 * fault that nobody answers, and print the id of the process to kill.  It holds
 * a slot of the driver's return probe: with probe_slots=1, every other write(2)
 * is missed from then on, whatever the timing.
 */

#include <err.h>
#include <fcntl.h>
#include <linux/userfaultfd.h>
#include <pthread.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#define LEN 4096

static int uffd, stalled[2];

static void *absent_page(void)
{
	void *page = mmap(NULL, LEN, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
	struct uffdio_register range = {
		.range = { .start = (unsigned long)page, .len = LEN },
		.mode = UFFDIO_REGISTER_MODE_MISSING,
	};
	struct uffdio_api api = { .api = UFFD_API };

	uffd = syscall(SYS_userfaultfd, 0);
	if (page == MAP_FAILED || uffd < 0 || ioctl(uffd, UFFDIO_API, &api) ||
	    ioctl(uffd, UFFDIO_REGISTER, &range))
		err(1, "userfaultfd");
	return page;
}

static void *report_fault(void *unused)
{
	struct uffd_msg fault;

	if (read(uffd, &fault, sizeof(fault)) < 0 || write(stalled[1], "", 1) != 1)
		err(1, "waiting for the fault");
	return unused;
}

int main(int argc, char **argv)
{
	pthread_t thread;
	void *page;
	pid_t pid;
	char byte;
	int fd;

	if (argc != 2)
		errx(2, "usage: stalled-write FILE");
	fd = open(argv[1], O_WRONLY | O_CREAT, 0644);
	if (fd < 0 || ftruncate(fd, LEN) || pipe(stalled))
		err(1, "%s", argv[1]);

	pid = fork();
	if (pid < 0)
		err(1, "fork");
	if (!pid) {
		close(STDOUT_FILENO);
		page = absent_page();
		if (pthread_create(&thread, NULL, report_fault, NULL))
			errx(1, "cannot start a thread");
		errx(1, "write() did not stall, and returned %zd", write(fd, page, LEN));
	}

	close(stalled[1]);
	if (read(stalled[0], &byte, 1) != 1)
		return 1;
	printf("%d\n", pid);
	return 0;
}
