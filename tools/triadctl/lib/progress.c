// SPDX-License-Identifier: GPL-2.0
/* Progress on standard error: one changing line on a terminal, a few lines in a log. */

#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "clock.h"
#include "progress.h"

#define TERMINAL_PERIOD_MS	200
#define LOG_PERIOD_MS		5000
#define ESTIMATE_AFTER_MS	2000

bool progress_hidden;

static bool on_screen;

void progress(const char *task, u64 done, u64 total)
{
	static const char *current;
	static u64 began, due;
	static bool terminal;
	u64 now = now_ms();

	if (!current || strcmp(current, task)) {
		current = task;
		terminal = isatty(STDERR_FILENO);
		began = now;
		due = terminal ? now : now + LOG_PERIOD_MS;
	}
	if (progress_hidden || now < due)
		return;
	due = now + (terminal ? TERMINAL_PERIOD_MS : LOG_PERIOD_MS);

	progress_clear();
	fprintf(stderr, "%s: %.0f%%", task, total ? 100.0 * done / total : 100);
	if (done && now - began >= ESTIMATE_AFTER_MS)
		fprintf(stderr, ", about %.0f s left", (now - began) / 1e3 * (total - done) / done);
	if (!terminal)
		fputc('\n', stderr);
	on_screen = terminal;
}

/* Make room for other output. */
void progress_clear(void)
{
	if (on_screen)
		fputs("\r\033[K", stderr);
	on_screen = false;
}
