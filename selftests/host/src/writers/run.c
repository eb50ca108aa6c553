// SPDX-License-Identifier: GPL-2.0
/* Running the writers side by side, and acting at set points of their progress. */

#include <err.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "writers.h"

#define STATE "/sys/class/triad_nvm/triad0/state"

/* A writer sends its number down this pipe for each step it acknowledges. */
static int progress[2];

/*
 * A step that was cut short is simply done again.  A power cut does not end a
 * writer, only an error does: a flush that succeeds without power gets its step
 * into the ledger, and so is caught.
 */
static void write_until_error(unsigned char writer)
{
	const struct store *store = stores[writer];
	uint64_t number = ledger_read(writer);
	struct step step;

	prctl(PR_SET_PDEATHSIG, SIGKILL);
	store->open(store->name, false);
	for (;;) {
		make_step(writer, ++number, &step);
		store->commit(&step);
		ledger_write(writer, number);
		if (write(progress[1], &writer, 1) != 1)
			err(1, "pipe");
		/* A few steps make the point, and no error would ever end this one. */
		if (skip_flush && store == &mmap_store && number % 8 == 0)
			pause();
	}
}

static bool power_is_off(void)
{
	FILE *file = fopen(STATE, "r");
	char state[16];

	if (!file || !fgets(state, sizeof(state), file))
		err(1, STATE);
	fclose(file);
	return !strcmp(state, "crashed\n");
}

/* Return the writer of the next step, or -1 when all have stopped. */
static int next_step(void)
{
	struct pollfd waiting = { .fd = progress[0], .events = POLLIN };
	unsigned char writer;
	int status;
	pid_t pid;

	do {
		while ((pid = waitpid(-1, &status, WNOHANG)) > 0)
			if (!power_is_off())
				errx(1, "a writer stopped with the power on (status %#x)", status);
		if (pid < 0)
			return -1;
	} while (poll(&waiting, 1, 50) <= 0);

	if (read(progress[0], &writer, 1) != 1)
		err(1, "pipe");
	return writer;
}

static int need_step(void)
{
	int writer = next_step();

	if (writer < 0)
		errx(1, "the power failed too early");
	return writer;
}

static void put(const char *value, const char *path)
{
	int fd = open(path, O_WRONLY | O_CREAT, 0644);

	if (fd < 0 || write(fd, value, strlen(value)) < 0 || close(fd))
		err(1, "writing %s to %s", value, path);
}

/* @actions: STEPS, VALUE and FILE, any number of times, and then NULL */
void run_writers(char **actions)
{
	long steps;
	int writer;
	pid_t pid;

	if (pipe(progress))
		err(1, "pipe");
	for (writer = 0; writer < WRITERS; writer++) {
		pid = fork();
		if (pid < 0)
			err(1, "fork");
		if (!pid)
			write_until_error(writer);
		while (need_step() != writer)
			;
	}

	for (; *actions; actions += 3) {
		for (steps = atol(actions[0]); steps > 0; steps--)
			need_step();
		put(actions[1], actions[2]);
	}
	while (!skip_flush && next_step() >= 0)
		;
}
