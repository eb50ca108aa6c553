// SPDX-License-Identifier: GPL-2.0
/* Messages, strings, small files and time. */

#include <fcntl.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "output.h"
#include "progress.h"
#include "util.h"

static bool in_child;

/* Every block is chained here, so that a leak checker reports only real leaks. */
static void *keep(void *block)
{
	static void **chain;
	void **link = malloc(2 * sizeof(*link));

	if (!block || !link) {
		fputs("triadctl: out of memory\n", stderr);
		exit(EXIT_FAILED);
	}
	link[0] = chain;
	link[1] = block;
	chain = link;
	return block;
}

static char *vformat(const char *fmt, va_list args)
{
	char *text;

	return keep(vasprintf(&text, fmt, args) < 0 ? NULL : text);
}

char *format(const char *fmt, ...)
{
	va_list args;
	char *text;

	va_start(args, fmt);
	text = vformat(fmt, args);
	va_end(args);
	return text;
}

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

void *resize(void *old, size_t size)
{
	return realloc(old, size) ?: keep(NULL);
}

/* Make one word of it for a POSIX shell. */
char *shell_quote(const char *word)
{
	static const char plain[] =
		"abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-+./:,@";
	char *quoted, *to;

	if (*word && !word[strspn(word, plain)])
		return format("%s", word);

	quoted = keep(malloc(4 * strlen(word) + 3));
	to = stpcpy(quoted, "'");
	for (; *word; word++) {
		if (*word == '\'')
			to = stpcpy(to, "'\\'");
		*to++ = *word;
	}
	strcpy(to, "'");
	return quoted;
}

/* A whole text file without its last newline, or NULL and errno */
char *read_text(const char *path)
{
	FILE *file = fopen(path, "re");
	char *text = NULL;
	size_t size = 0;
	ssize_t len;
	bool failed;

	if (!file)
		return NULL;
	len = getdelim(&text, &size, '\0', file);
	failed = ferror(file);
	fclose(file);
	if (len <= 0) {
		free(text);
		return failed ? NULL : format("%s", "");
	}
	if (text[len - 1] == '\n')
		text[len - 1] = '\0';
	return keep(text);
}

/* Likewise for a sysfs file, without allocating.  Returns 0, or -1 and errno. */
int read_into(const char *path, char *buf, size_t size)
{
	int fd = open(path, O_RDONLY | O_CLOEXEC);
	ssize_t len;

	if (fd < 0)
		return -1;
	len = read(fd, buf, size - 1);
	close(fd);
	if (len < 0)
		return -1;
	buf[len && buf[len - 1] == '\n' ? len - 1 : len] = '\0';
	return 0;
}

int write_text(const char *path, const char *text)
{
	int fd = open(path, O_WRONLY | O_CLOEXEC);
	ssize_t len;

	if (fd < 0)
		return -1;
	len = write(fd, text, strlen(text));
	close(fd);
	return len < 0 ? -1 : 0;
}

bool exists(const char *path)
{
	return !access(path, F_OK);
}

/* Sorted, and perhaps none; the caller calls globfree(). */
glob_t find_paths(const char *pattern)
{
	glob_t found = {};

	glob(pattern, 0, NULL, &found);
	return found;
}

bool is_zero(const void *data, size_t len)
{
	const u8 *byte = data;

	return !len || (!*byte && !memcmp(byte, byte + 1, len - 1));
}

u64 now_ms(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec * 1000ULL + now.tv_nsec / 1000000;
}

void sleep_ms(u64 ms)
{
	nanosleep(&(struct timespec) { ms / 1000, ms % 1000 * 1000000 }, NULL);
}
