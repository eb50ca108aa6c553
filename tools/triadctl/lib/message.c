// SPDX-License-Identifier: GPL-2.0
/* Messages on standard error, and ending with one. */

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "message.h"
#include "output.h"
#include "progress.h"

static bool in_child;

void note(const char *fmt, ...)
{
	va_list args;

	progress_clear();
	fflush(stdout);
	va_start(args, fmt);
	fprintf(stderr, "triadctl: %s\n", vformat(fmt, args));
	va_end(args);
}

/* In a forked process die() must not run the exit handlers or print a second result. */
void die_in_child(void)
{
	in_child = true;
}

void die(int status, const char *fmt, ...)
{
	va_list args;
	char *text;

	va_start(args, fmt);
	text = vformat(fmt, args);
	va_end(args);
	if (!in_child)
		output_error(text, status);
	note("%s", text);
	if (in_child)
		_exit(status);
	exit(status);
}

void die_errno(const char *fmt, ...)
{
	int err = errno;
	va_list args;
	char *text;

	va_start(args, fmt);
	text = vformat(fmt, args);
	va_end(args);
	if (err == EACCES || err == EPERM)
		die(EXIT_PERMISSION, "%s: %s%s", text, strerror(err),
		    geteuid() ? "; run this as root" : "");
	die(err == EBUSY ? EXIT_BUSY : EXIT_FAILED, "%s: %s", text, strerror(err));
}
