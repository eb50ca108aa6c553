// SPDX-License-Identifier: GPL-2.0
/* What each step writes, and what may be found after a power cut. */

#include <err.h>
#include <inttypes.h>
#include <string.h>

#include "writers.h"

static uint8_t draw(uint64_t *state)
{
	*state = *state * 6364136223846793005ULL + 1442695040888963407ULL;
	return (*state ^ *state >> 29) * 0x9e3779b97f4a7c15ULL >> 56;
}

/* Every step changes record 0, so that its minor counters overflow. */
static unsigned int choose_records(unsigned int writer, uint64_t number, unsigned int *index)
{
	uint64_t state = ~(number * WRITERS + writer);
	unsigned int i, count = 2 + draw(&state) % (STEP_RECORDS - 1);
	unsigned int band = (RECORDS - 1) / (count - 1);

	index[0] = 0;
	for (i = 1; i < count; i++)
		index[i] = 1 + (i - 1) * band + draw(&state) % band;
	return count;
}

static void fill_record(unsigned int writer, uint64_t number, unsigned int index, uint8_t *data)
{
	uint64_t state = (number * WRITERS + writer) * RECORDS + index;
	unsigned int i;

	for (i = 0; i < RECORD_SIZE; i++)
		data[i] = number ? draw(&state) : 0;
}

void make_step(unsigned int writer, uint64_t number, struct step *step)
{
	unsigned int i, index[STEP_RECORDS];

	step->count = choose_records(writer, number, index);
	for (i = 0; i < step->count; i++) {
		step->change[i].index = index[i];
		fill_record(writer, number, index[i], step->change[i].data);
	}
}

/* The array after step @last */
static void model(unsigned int writer, uint64_t last, uint8_t *array)
{
	uint64_t number, written_by[RECORDS] = {};
	unsigned int i, index[STEP_RECORDS];

	for (number = 1; number <= last; number++)
		for (i = choose_records(writer, number, index); i--;)
			written_by[index[i]] = number;
	for (i = 0; i < RECORDS; i++)
		fill_record(writer, written_by[i], i, array + i * RECORD_SIZE);
}

/* Only the step after the last acknowledged one is in doubt. */
bool check_array(unsigned int writer, uint64_t acknowledged, const uint8_t *array)
{
	static uint8_t before[ARRAY_BYTES], after[ARRAY_BYTES];
	const struct store *store = stores[writer];
	size_t i;

	model(writer, acknowledged, before);
	model(writer, acknowledged + 1, after);
	if (!memcmp(array, before, ARRAY_BYTES) || !memcmp(array, after, ARRAY_BYTES))
		return true;

	for (i = 0; i < ARRAY_BYTES; i++) {
		if (array[i] == before[i] || array[i] == after[i])
			continue;
		warnx("%s: lost or wrong data after step %" PRIu64 ": byte %zu is %#x, not %#x",
		      store->name, acknowledged, i, array[i], before[i]);
		return false;
	}
	if (store->atomic)
		warnx("%s: transaction %" PRIu64 " is half done", store->name, acknowledged + 1);
	return !store->atomic;
}
