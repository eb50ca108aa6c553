// SPDX-License-Identifier: GPL-2.0
/* An array of records: each transaction swaps two at random. */

#include "pool.h"

#define RECORDS		2048
#define RUN_OPS		200

static struct record *get_array(const struct job *job)
{
	return pool_root(job, RECORDS * sizeof(struct record));
}

static void fill(const struct job *job, struct record *array)
{
	for (unsigned int i = 0; i < RECORDS; i++)
		record_fill(job, &array[i], i);
}

static unsigned int pick(const struct job *job, uint64_t op, unsigned int which)
{
	return noise(job, 2 * op + which) % RECORDS;
}

static void array_swap_setup(struct job *job)
{
	struct record *array = get_array(job);

	fill(job, array);
	pmemobj_persist(job->memory, array, RECORDS * sizeof(*array));
}

static void array_swap_run(struct job *job)
{
	struct record *array = get_array(job);

	for (uint64_t op = 0; op < scaled(job, RUN_OPS); op++) {
		struct record *a = &array[pick(job, op, 0)], *b = &array[pick(job, op, 1)];
		struct record saved = *a;

		tx_begin(job);
		tx_add(a, sizeof(*a));
		tx_add(b, sizeof(*b));
		*a = *b;
		*b = saved;
		tx_end();
	}
}

static bool array_swap_check(struct job *job)
{
	const struct record *array = get_array(job);
	unsigned int number[RECORDS];

	for (unsigned int i = 0; i < RECORDS; i++)
		number[i] = i;
	for (uint64_t op = 0; op < scaled(job, RUN_OPS); op++) {
		unsigned int a = pick(job, op, 0), b = pick(job, op, 1), saved = number[a];

		number[a] = number[b];
		number[b] = saved;
	}

	for (unsigned int i = 0; i < RECORDS; i++)
		if (!record_is(job, &array[i], number[i]))
			return false;
	return true;
}

const struct program array_swap = {
	"array-swap", &pool_medium, array_swap_setup, array_swap_run, array_swap_check
};
