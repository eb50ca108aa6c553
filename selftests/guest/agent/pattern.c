// SPDX-License-Identifier: GPL-2.0
/*
 * Test data.  Each line says where it belongs and which seed made it, so one
 * that is stale, misplaced or torn can be told from the right one.  Seed 0 gives
 * zeros.
 */

#include <string.h>

#include "agent.h"

#define WORDS	(LINE / sizeof(uint64_t))

static void make_line(uint64_t *word, uint64_t pos, uint32_t seed)
{
	if (!seed) {
		memset(word, 0, LINE);
		return;
	}
	memcpy(word, PATTERN_MAGIC, sizeof(*word));
	word[1] = pos / LINE << 32 | seed;
	for (size_t i = 2; i < WORDS; i++)
		word[i] = (word[i - 1] ^ word[i - 1] >> 29) * 0x9e3779b97f4a7c15 + i;
}

static size_t rest_of_line(uint64_t pos, size_t len)
{
	size_t rest = LINE - pos % LINE;

	return rest < len ? rest : len;
}

void pattern_fill(void *buf, uint64_t pos, size_t len, uint32_t seed)
{
	uint64_t line[WORDS];

	for (size_t done = 0, step; done < len; done += step, pos += step) {
		step = rest_of_line(pos, len - done);
		make_line(line, pos, seed);
		memcpy(buf + done, (char *)line + pos % LINE, step);
	}
}

/* How many bytes come before the first line that differs; @len if none does */
size_t pattern_match(const void *buf, uint64_t pos, size_t len, uint32_t seed)
{
	uint64_t line[WORDS];

	for (size_t done = 0, step; done < len; done += step, pos += step) {
		step = rest_of_line(pos, len - done);
		make_line(line, pos, seed);
		if (memcmp(buf + done, (char *)line + pos % LINE, step))
			return done;
	}
	return len;
}

/* The seed that gives @line at @pos, or -1 if none does */
int64_t pattern_seed(const void *line, uint64_t pos)
{
	uint64_t word;

	memcpy(&word, line + sizeof(word), sizeof(word));
	if (pattern_match(line, pos, LINE, word) != LINE)
		return -1;
	return (uint32_t)word;
}
