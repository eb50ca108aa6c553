// SPDX-License-Identifier: GPL-2.0
/* The array in a libpmemobj pool: each step replaces objects in a transaction. */

#include <err.h>
#include <libpmemobj.h>
#include <string.h>

#include "writers.h"

#define LAYOUT "writers"

static PMEMobjpool *pool;
static PMEMoid *records;

static void pool_open(const char *path, bool create)
{
	pool = create ? pmemobj_create(path, LAYOUT, PMEMOBJ_MIN_POOL, 0644) :
			pmemobj_open(path, LAYOUT);
	records = pool ? pmemobj_direct(pmemobj_root(pool, RECORDS * sizeof(*records))) : NULL;
	if (!records)
		errx(1, "%s: %s", path, pmemobj_errormsg());
}

static bool replace(const struct change *change)
{
	PMEMoid *record = &records[change->index];

	if (pmemobj_tx_add_range_direct(record, sizeof(*record)) || pmemobj_tx_free(*record))
		return false;
	*record = pmemobj_tx_alloc(RECORD_SIZE, 0);
	if (OID_IS_NULL(*record))
		return false;
	memcpy(pmemobj_direct(*record), change->data, RECORD_SIZE);
	return true;
}

/* The library aborts the process when an msync() fails. */
static void pool_commit(const struct step *step)
{
	bool good = !pmemobj_tx_begin(pool, NULL, TX_PARAM_NONE);
	unsigned int i;

	for (i = 0; good && i < step->count; i++)
		good = replace(&step->change[i]);
	if (good)
		pmemobj_tx_commit();
	if (pmemobj_tx_end() || !good)
		errx(1, "pmemobj: %s", pmemobj_errormsg());
}

static void pool_load(uint8_t *array)
{
	unsigned int i, linked = 0, allocated = 0;
	PMEMoid object;

	for (i = 0; i < RECORDS; i++) {
		if (OID_IS_NULL(records[i]))
			continue;
		memcpy(array + i * RECORD_SIZE, pmemobj_direct(records[i]), RECORD_SIZE);
		linked++;
	}
	for (object = pmemobj_first(pool); !OID_IS_NULL(object); object = pmemobj_next(object))
		allocated++;
	if (allocated != linked)
		errx(1, "pmemobj: %u objects are allocated, but %u in use", allocated, linked);
}

static void pool_close(void)
{
	pmemobj_close(pool);
}

const struct store pmemobj_store = {
	.name	= "pmemobj",
	.atomic	= true,
	.open	= pool_open,
	.commit	= pool_commit,
	.load	= pool_load,
	.close	= pool_close,
};
