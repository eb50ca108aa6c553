// SPDX-License-Identifier: GPL-2.0
/* Concurrent writers to cut the power under, and their checker. */

#include <err.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "writers.h"

static const char usage[] =
	"usage: writers create DIR LEDGER\n"
	"       writers run|run-unflushed DIR LEDGER [STEPS VALUE FILE]...\n"
	"       writers check DIR LEDGER\n"
	"\n"
	"run writes until the power fails.  Once every writer has acknowledged a step,\n"
	"it takes each action in turn: wait for STEPS more, then write VALUE to FILE.\n"
	"check compares the files with LEDGER, and prints each writer's steps.\n";

/* They start in this order: the slow ones first, while they have the CPU to themselves. */
const struct store *const stores[WRITERS] = {
	&pmemobj_store, &sqlite_store, &write_store, &mmap_store,
};

static void create(void)
{
	unsigned int writer;

	for (writer = 0; writer < WRITERS; writer++) {
		stores[writer]->open(stores[writer]->name, true);
		stores[writer]->close();
	}
	sync();
}

static bool check(unsigned int writer)
{
	const struct store *store = stores[writer];
	uint64_t acknowledged = ledger_read(writer);
	static uint8_t array[ARRAY_BYTES];

	memset(array, 0, sizeof(array));
	store->open(store->name, false);
	store->load(array);
	store->close();

	printf("%s %" PRIu64 "\n", store->name, acknowledged);
	if (!acknowledged)
		warnx("%s: acknowledged nothing", store->name);
	return acknowledged && check_array(writer, acknowledged, array);
}

int main(int argc, char **argv)
{
	const char *command = argc >= 4 && argc % 3 == 1 ? argv[1] : "";
	bool creating = !strcmp(command, "create"), checking = !strcmp(command, "check");
	unsigned int writer, failures = 0;

	skip_flush = !strcmp(command, "run-unflushed");
	if (!creating && !checking && !skip_flush && strcmp(command, "run")) {
		fputs(usage, stderr);
		return 2;
	}
	ledger_open(argv[3], creating);
	if (chdir(argv[2]))
		err(1, "%s", argv[2]);

	if (creating)
		create();
	else if (checking)
		for (writer = 0; writer < WRITERS; writer++)
			failures += !check(writer);
	else
		run_writers(argv + 4);
	return !!failures;
}
