// SPDX-License-Identifier: GPL-2.0
/* Raw bytes: of the media in debugfs, of /dev/mem, or of copies in files. */

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "agent.h"

/* Read LEN bytes at the PATH and POS that @arg begins with, unless *@err is set. */
static char *fetch(char **arg, size_t len, int *err)
{
	char *buf = buffer(len);

	*err = *err ?: transfer(arg[0], BY_READ, buf, number(arg[1]), len);
	return buf;
}

/* copy FROM POS TO POS LEN */
COMMAND(copy, 5)
{
	size_t len = number(arg[4]);
	int err = 0;
	char *buf = fetch(arg, len, &err);

	err = err ?: transfer(arg[2], BY_WRITE, buf, number(arg[3]), len);
	free(buf);
	return err;
}

/* xor FROM POS INTO POS LEN */
COMMAND(xor, 5)
{
	size_t len = number(arg[4]);
	int err = 0;
	char *from = fetch(arg, len, &err), *into = fetch(arg + 2, len, &err);

	for (size_t i = 0; !err && i < len; i++)
		into[i] ^= from[i];
	err = err ?: transfer(arg[2], BY_WRITE, into, number(arg[3]), len);
	free(from);
	free(into);
	return err;
}

/* differing PATH POS PATH POS LEN: how many lines differ */
COMMAND(differing, 5)
{
	size_t count = 0, len = number(arg[4]);
	int err = len % LINE ? USAGE : 0;
	char *a = fetch(arg, len, &err), *b = fetch(arg + 2, len, &err);

	for (size_t at = 0; !err && at < len; at += LINE)
		count += memcmp(a + at, b + at, LINE) != 0;
	answer("%zu", count);
	free(a);
	free(b);
	return err;
}

/* search PATH POS LEN NEEDLE POS LEN: 1 if those bytes of NEEDLE occur, or 0 */
COMMAND(search, 6)
{
	size_t len = number(arg[2]), needle_len = number(arg[5]);
	int err = 0;
	char *hay = fetch(arg, len, &err), *needle = fetch(arg + 3, needle_len, &err);

	if (!err)
		answer("%d", !!memmem(hay, len, needle, needle_len));
	free(hay);
	free(needle);
	return err;
}

/* plaintext PATH POS LEN: how many lines of the pattern show, aligned to 8 bytes */
COMMAND(plaintext, 3)
{
	size_t count = 0, len = number(arg[2]);
	int err = 0;
	char *buf = fetch(arg, len, &err);

	for (size_t at = 0; !err && at + 8 <= len; at += 8)
		count += !memcmp(buf + at, PATTERN_MAGIC, 8);
	answer("%zu", count);
	free(buf);
	return err;
}

static bool is_blank(const uint64_t *page)
{
	uint64_t seen = 0;

#pragma GCC unroll 16
	for (size_t i = 0; i < PAGE / sizeof(*page); i++)
		seen |= page[i];
	return !seen;
}

/* The multiplier is odd, so a change to any one word changes the result. */
static uint64_t add_to_digest(uint64_t digest, const uint64_t *page)
{
#pragma GCC unroll 16
	for (size_t i = 0; i < PAGE / sizeof(*page); i++)
		digest = digest * 0x9e3779b97f4a7c15 + page[i];
	return digest;
}

enum sweep { COUNT, WIPE, DIGEST };

/* These ranges can be larger than ordinary memory, so they are not copied. */
static int sweep(char **arg, enum sweep what)
{
	int err, fd = open("/dev/mem", O_RDWR);
	size_t len = number(arg[1]);
	uint64_t result = 0;
	void *map;

	if (fd < 0)
		return -errno;
	map = mmap(NULL, len, PROT_READ | PROT_WRITE, MAP_SHARED, fd, number(arg[0]));
	err = map == MAP_FAILED ? -errno : 0;
	close(fd);
	if (err)
		return err;

	for (void *page = map; page < map + len; page += PAGE) {
		if (what == DIGEST) {
			result = add_to_digest(result, page);
		} else if (!is_blank(page)) {
			result++;
			if (what == WIPE)
				memset(page, 0, PAGE);
		}
	}
	answer("%lu", result);
	return checked(munmap(map, len));
}

/* used_pages ADDRESS LEN: how many pages of physical memory are not zeros */
COMMAND(used_pages, 2)
{
	return sweep(arg, COUNT);
}

/* wipe ADDRESS LEN: zero those pages */
COMMAND(wipe, 2)
{
	return sweep(arg, WIPE);
}

/* digest ADDRESS LEN: a number that changes when they do */
COMMAND(digest, 2)
{
	return sweep(arg, DIGEST);
}
