// SPDX-License-Identifier: GPL-2.0
/*
 * Background I/O that knows what it may read back.  Each thread owns a few
 * pages, and writes and flushes them with rising seeds.  A line may be newer
 * than the last flush that succeeded, and never older.  Errors are counted and
 * not fatal, since the test may cut the power.
 */

#include <fcntl.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/param.h>
#include <unistd.h>

#include "agent.h"

#define MAX_CHURNERS	8
#define PAGES		16
#define MAX_PAUSE_US	2000000
#define WAIT_MS		900000

enum mode { WRITE, MAP, VOLATILE, MODES };

static struct churner {
	pthread_t thread;
	char *path;
	uint64_t start;
	enum mode mode;
	uint32_t seed;
	uint32_t flushed[PAGES];
	atomic_uint rounds, errors;
	atomic_bool wrong;
} churners[MAX_CHURNERS];

static int count, running;
static atomic_bool stopping;

static int whole_page(ssize_t done)
{
	return done == PAGE ? 0 : checked(done) ?: -ENODATA;
}

static int verify(struct churner *c, int fd, int page, char *buf)
{
	uint64_t pos = c->start + page * PAGE;
	int err = whole_page(pread(fd, buf, PAGE, pos));

	for (int at = 0; !err && at < PAGE; at += LINE) {
		int64_t seed = pattern_seed(buf + at, pos + at);

		if (!seed && c->mode == VOLATILE)
			continue;
		if (seed < c->flushed[page] || seed > c->seed)
			err = WRONG;
	}
	return err;
}

static int store(int fd, const char *buf, uint64_t pos)
{
	void *map = mmap(NULL, PAGE, PROT_READ | PROT_WRITE, MAP_SHARED, fd, pos);
	int err;

	if (map == MAP_FAILED)
		return -errno;
	err = guarded_copy(map, buf, PAGE) ?: checked(msync(map, PAGE, MS_SYNC));
	munmap(map, PAGE);
	return err;
}

static int update(struct churner *c, int fd, int page, char *buf)
{
	uint64_t pos = c->start + page * PAGE;
	int err;

	pattern_fill(buf, pos, PAGE, ++c->seed);
	if (c->mode == MAP)
		err = store(fd, buf, pos);
	else
		err = whole_page(pwrite(fd, buf, PAGE, pos)) ?: checked(fdatasync(fd));
	if (!err)
		c->flushed[page] = c->seed;
	return err;
}

/*
 * The file is closed after each round, and the pauses grow while rounds fail, so
 * that a recovery can get in however slow the machine is.
 */
static void *churn(void *arg)
{
	struct churner *c = arg;
	unsigned int random = c - churners, pause_us = 0;
	char *buf = buffer(PAGE);

	while (!stopping && !c->wrong) {
		int page = rand_r(&random) % PAGES, fd = open(c->path, O_RDWR | O_DIRECT);
		int err = checked(fd) ?: verify(c, fd, page, buf) ?: update(c, fd, page, buf);

		if (fd >= 0)
			close(fd);
		c->wrong = err == WRONG;
		if (err)
			c->errors++;
		else
			c->rounds++;
		pause_us = err ? MIN(pause_us * 2 + 20000, MAX_PAUSE_US) : 500;
		usleep(pause_us);
	}
	free(buf);
	return NULL;
}

/*
 * churn PATH POS write|map|volatile: start a thread on 64K that hold zeros.
 * "volatile" is "write" where a line may also have gone back to zeros.
 */
COMMAND(churn, 3)
{
	static const char *const modes[MODES] = { "write", "map", "volatile" };
	struct churner *c = &churners[count];
	enum mode mode = 0;

	while (mode < MODES && strcmp(modes[mode], arg[2]))
		mode++;
	if (mode == MODES || count == MAX_CHURNERS || count != running)
		return USAGE;

	*c = (struct churner) { .path = strdup(arg[0]), .start = number(arg[1]), .mode = mode };
	stopping = false;
	if (pthread_create(&c->thread, NULL, churn, c))
		abort();
	running = ++count;
	return 0;
}

/* churn_wait N: until each thread has had N more rounds without an error */
COMMAND(churn_wait, 1)
{
	unsigned int goal[MAX_CHURNERS], waited = 0;

	for (int i = 0; i < running; i++)
		goal[i] = churners[i].rounds + number(arg[0]);
	for (int i = 0; i < running; i++) {
		while (churners[i].rounds < goal[i]) {
			if (churners[i].wrong)
				return WRONG;
			if (waited++ == WAIT_MS)
				return -ETIMEDOUT;
			usleep(1000);
		}
	}
	return running ? 0 : USAGE;
}

/* churn_stop: end the threads; answers with the number of errors they met */
COMMAND(churn_stop, 0)
{
	unsigned int errors = 0;
	int err = 0;

	stopping = true;
	while (running) {
		struct churner *c = &churners[--running];

		pthread_join(c->thread, NULL);
		errors += c->errors;
		if (c->wrong)
			err = WRONG;
	}
	answer("%u", errors);
	return err;
}

static int verify_all(struct churner *c)
{
	int fd = open(c->path, O_RDONLY | O_DIRECT), err = checked(fd);
	char *buf = buffer(PAGE);

	for (int page = 0; !err && page < PAGES; page++)
		err = verify(c, fd, page, buf);
	if (fd >= 0)
		close(fd);
	free(buf);
	return err;
}

/* churn_check: is all there that the stopped threads flushed? */
COMMAND(churn_check, 0)
{
	int err = count && !running ? 0 : USAGE;

	for (int i = 0; !err && i < count; i++)
		err = verify_all(&churners[i]);
	return err;
}

/* churn_forget: stop the threads, and make way for new ones */
COMMAND(churn_forget, 0)
{
	int err = do_churn_stop(arg);

	while (count)
		free(churners[--count].path);
	return err;
}
