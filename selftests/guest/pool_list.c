// SPDX-License-Identifier: GPL-2.0
/*
 * A list in a stock libpmemobj pool.
 *
 *   pool_list create POOL N CRASH   commit N items, then write 1 to the file
 *                                   CRASH in the middle of the next transaction
 *   pool_list check POOL N          expect those N items and no trace of the next
 */

#include <fcntl.h>
#include <libpmemobj.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define LAYOUT	"list"

struct root {
	PMEMoid head;
	long items;
};

struct item {
	PMEMoid next;
	long number;
	unsigned char text[500];
};

static void expect(int good, const char *what)
{
	if (good)
		return;
	fprintf(stderr, "pool_list: %s (%s)\n", what, pmemobj_errormsg());
	exit(1);
}

static struct root *root_of(PMEMobjpool *pool)
{
	struct root *root;

	expect(!!pool, "no pool");
	root = pmemobj_direct(pmemobj_root(pool, sizeof(*root)));
	expect(!!root, "no root object");
	return root;
}

/* Leaves the transaction open. */
static void begin_push(PMEMobjpool *pool, struct root *root)
{
	struct item *item;
	PMEMoid oid;

	expect(!pmemobj_tx_begin(pool, NULL, TX_PARAM_NONE), "cannot begin a transaction");
	expect(!pmemobj_tx_add_range_direct(root, sizeof(*root)), "cannot log the root");
	oid = pmemobj_tx_alloc(sizeof(*item), 1);
	item = pmemobj_direct(oid);
	expect(!!item, "cannot allocate");

	item->next = root->head;
	item->number = ++root->items;
	memset(item->text, item->number, sizeof(item->text));
	root->head = oid;
}

static void create(const char *path, long items, const char *crash)
{
	PMEMobjpool *pool = pmemobj_create(path, LAYOUT, PMEMOBJ_MIN_POOL, 0600);
	struct root *root = root_of(pool);

	while (root->items < items) {
		begin_push(pool, root);
		pmemobj_tx_commit();
		expect(!pmemobj_tx_end(), "cannot commit");
	}

	/* With the new root on the media, only the undo log can put things right. */
	begin_push(pool, root);
	pmemobj_persist(pool, root, sizeof(*root));
	expect(write(open(crash, O_WRONLY), "1", 1) == 1, "cannot cut the power");
	_exit(0);
}

static void check(const char *path, long items)
{
	PMEMobjpool *pool = pmemobj_open(path, LAYOUT);
	struct root *root = root_of(pool);
	struct item *item = pmemobj_direct(root->head);

	expect(root->items == items, "wrong number of items");
	for (; items; items--, item = pmemobj_direct(item->next)) {
		expect(item && item->number == items, "an item is missing");
		for (size_t i = 0; i < sizeof(item->text); i++)
			expect(item->text[i] == (unsigned char)items, "an item is corrupt");
	}
	expect(!item, "the list is too long");
	pmemobj_close(pool);
}

int main(int argc, char **argv)
{
	if (argc == 5 && !strcmp(argv[1], "create"))
		create(argv[2], atol(argv[3]), argv[4]);
	else if (argc == 4 && !strcmp(argv[1], "check"))
		check(argv[2], atol(argv[3]));
	else
		expect(0, "usage: pool_list create POOL N CRASH | check POOL N");
	return 0;
}
