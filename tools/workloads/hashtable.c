// SPDX-License-Identifier: GPL-2.0
/* A chained hash table: each transaction inserts a random key, or removes it. */

#include "pool.h"

#define BUCKETS		512
#define KEYS		1024
#define SETUP_OPS	500
#define RUN_OPS		200

struct entry {
	PMEMoid next;
	uint64_t key;
	struct record value;
};

static PMEMoid *get_buckets(const struct job *job)
{
	return pool_root(job, BUCKETS * sizeof(PMEMoid));
}

static uint64_t key_of(const struct job *job, uint64_t op)
{
	return noise(job, op) % KEYS;
}

static void toggle(const struct job *job, PMEMoid *buckets, uint64_t op)
{
	uint64_t key = key_of(job, op);
	PMEMoid *link = &buckets[key % BUCKETS];
	struct entry *entry;

	while ((entry = pmemobj_direct(*link)) && entry->key != key)
		link = &entry->next;

	tx_begin(job);
	if (entry) {
		PMEMoid gone = *link;

		tx_set(link, entry->next);
		tx_free(gone);
	} else {
		tx_set(link, tx_alloc(sizeof(*entry)));
		entry = pmemobj_direct(*link);
		entry->key = key;
		record_fill(job, &entry->value, op);
	}
	tx_end();
}

static void hashtable_setup(struct job *job)
{
	PMEMoid *buckets = get_buckets(job);

	tx_begin(job);
	tx_add(buckets, BUCKETS * sizeof(*buckets));
	for (uint64_t op = 1; op <= SETUP_OPS; op++)
		toggle(job, buckets, op);
	tx_end();
}

static void hashtable_run(struct job *job)
{
	PMEMoid *buckets = get_buckets(job);

	for (uint64_t op = 1; op <= scaled(job, RUN_OPS); op++)
		toggle(job, buckets, SETUP_OPS + op);
}

static bool hashtable_check(struct job *job)
{
	PMEMoid *buckets = get_buckets(job);
	uint64_t inserted_by[KEYS] = {};

	for (uint64_t op = 1; op <= SETUP_OPS + scaled(job, RUN_OPS); op++)
		inserted_by[key_of(job, op)] = inserted_by[key_of(job, op)] ? 0 : op;

	for (unsigned int i = 0; i < BUCKETS; i++) {
		const struct entry *entry = pmemobj_direct(buckets[i]);

		for (; entry; entry = pmemobj_direct(entry->next)) {
			if (entry->key >= KEYS || entry->key % BUCKETS != i ||
			    !inserted_by[entry->key] ||
			    !record_is(job, &entry->value, inserted_by[entry->key]))
				return false;
			inserted_by[entry->key] = 0;
		}
	}
	for (unsigned int key = 0; key < KEYS; key++)
		if (inserted_by[key])
			return false;
	return true;
}

const struct program hashtable = {
	"hashtable", &pool_medium, hashtable_setup, hashtable_run, hashtable_check
};
