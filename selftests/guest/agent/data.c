// SPDX-License-Identifier: GPL-2.0
/* Writing the pattern, and checking it. */

#include <stdlib.h>

#include "agent.h"

/* How far into a page the buffer starts */
static size_t skew;

/*
 * read|write|load|store PATH POS LEN SEED [ORIGIN]
 *
 * read and load (through a mapping) check what they get.  The pattern is the one
 * for POS, or for ORIGIN when the same bytes are known by another offset.
 */
static int move_pattern(char **arg, enum access how)
{
	uint64_t pos = number(arg[1]), origin = arg[4] ? number(arg[4]) : pos;
	bool checks = how == BY_READ || how == BY_LOAD;
	size_t good, len = number(arg[2]);
	uint32_t seed = number(arg[3]);
	char *buf = buffer(skew + len) + skew;
	int err;

	/* A read that reports success and delivers nothing must not pass. */
	pattern_fill(buf, origin, len, checks ? ~seed : seed);
	err = transfer(arg[0], how, buf, pos, len);
	good = checks && !err ? pattern_match(buf, origin, len, seed) : len;
	if (good != len) {
		answer("at byte %zu", pos + good);
		if (len - good >= LINE)
			answer(", which has seed %ld", pattern_seed(buf + good, origin + good));
		err = WRONG;
	}
	free(buf - skew);
	return err;
}

COMMAND(read, 4)
{
	return move_pattern(arg, BY_READ);
}

COMMAND(write, 4)
{
	return move_pattern(arg, BY_WRITE);
}

COMMAND(load, 4)
{
	return move_pattern(arg, BY_LOAD);
}

COMMAND(store, 4)
{
	return move_pattern(arg, BY_STORE);
}

/* skew BYTES: for the reads and writes that follow */
COMMAND(skew, 1)
{
	skew = number(arg[0]);
	return 0;
}

/* lines PATH POS LEN OLD NEW: "o" or "n" for each line; any third thing is WRONG */
COMMAND(lines, 5)
{
	int64_t old = number(arg[3]), new = number(arg[4]);
	uint64_t pos = number(arg[1]);
	size_t len = number(arg[2]);
	char *buf = buffer(len);
	int err = transfer(arg[0], BY_READ, buf, pos, len);

	for (size_t at = 0; !err && at < len; at += LINE) {
		int64_t seed = pattern_seed(buf + at, pos + at);

		if (seed == old || seed == new)
			answer(seed == old ? "o" : "n");
		else
			err = WRONG;
	}
	free(buf);
	return err;
}

/* hog LEN: fill that much memory and check it, twice */
COMMAND(hog, 1)
{
	size_t len = number(arg[0]);
	char *buf = buffer(len);
	int err = 0;

	for (uint32_t seed = 1; !err && seed <= 2; seed++) {
		pattern_fill(buf, 0, len, seed);
		if (pattern_match(buf, 0, len, seed) != len)
			err = WRONG;
	}
	free(buf);
	return err;
}
