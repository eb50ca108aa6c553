// SPDX-License-Identifier: GPL-2.0
/* A linked queue: each transaction adds an item or takes one, at random. */

#include "pool.h"

#define RUN_OPS		200
#define SETUP_ITEMS	(RUN_OPS + 1)	/* so that a run never empties it */

struct item {
	PMEMoid next;
	struct record value;
};

struct ends {
	PMEMoid head;
	PMEMoid tail;
};

static bool adds(const struct job *job, uint64_t op)
{
	return noise(job, op) & 1;
}

static void add(const struct job *job, struct ends *ends, uint64_t number)
{
	struct item *item, *last = pmemobj_direct(ends->tail);

	tx_begin(job);
	tx_set(&ends->tail, tx_alloc(sizeof(*item)));
	item = pmemobj_direct(ends->tail);
	record_fill(job, &item->value, number);
	tx_set(last ? &last->next : &ends->head, ends->tail);
	tx_end();
}

static void take(const struct job *job, struct ends *ends)
{
	PMEMoid first = ends->head;
	const struct item *item = pmemobj_direct(first);

	tx_begin(job);
	tx_set(&ends->head, item->next);
	if (OID_IS_NULL(ends->head))
		tx_set(&ends->tail, OID_NULL);
	tx_free(first);
	tx_end();
}

static void queue_setup(struct job *job)
{
	struct ends *ends = pool_root(job, sizeof(*ends));

	tx_begin(job);
	for (uint64_t number = 0; number < SETUP_ITEMS; number++)
		add(job, ends, number);
	tx_end();
}

static void queue_run(struct job *job)
{
	struct ends *ends = pool_root(job, sizeof(*ends));
	uint64_t next = SETUP_ITEMS;

	for (uint64_t op = 0; op < scaled(job, RUN_OPS); op++) {
		if (adds(job, op))
			add(job, ends, next++);
		else if (!OID_IS_NULL(ends->head))
			take(job, ends);
	}
}

static bool queue_check(struct job *job)
{
	struct ends *ends = pool_root(job, sizeof(*ends));
	const struct item *item = pmemobj_direct(ends->head), *last = NULL;
	uint64_t first = 0, next = SETUP_ITEMS;

	for (uint64_t op = 0; op < scaled(job, RUN_OPS); op++) {
		next += adds(job, op);
		first += !adds(job, op);
	}
	for (; item; last = item, item = pmemobj_direct(item->next))
		if (!record_is(job, &item->value, first++))
			return false;
	return first == next && last == pmemobj_direct(ends->tail);
}

const struct program queue = { "queue", &pool_medium, queue_setup, queue_run, queue_check };
