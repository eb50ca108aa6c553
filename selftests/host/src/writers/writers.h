/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Each writer keeps an array of records, all zeros at first, and changes a few
 * of them in every step.  What a step changes follows from its number, so the
 * number of the last step acknowledged tells all that the array must hold.
 */
#ifndef WRITERS_H
#define WRITERS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Records straddle lines, sectors and pages, and share them with others. */
#define RECORD_SIZE	1000
#define RECORDS		256
#define ARRAY_BYTES	(RECORDS * RECORD_SIZE)
#define STEP_RECORDS	4

struct step {
	unsigned int count;
	struct change {
		unsigned int index;
		uint8_t data[RECORD_SIZE];
	} change[STEP_RECORDS];
};

/**
 * struct store - a way to keep the array; an operation that fails exits
 * @name: also the name of its file
 * @atomic: a step that is cut short is all there or not at all
 * @open: open the file, recovering it if need be, or create it
 * @commit: make a step durable
 * @load: read the array into a buffer of zeros
 * @close: close the file
 */
struct store {
	const char *name;
	bool atomic;
	void (*open)(const char *path, bool create);
	void (*commit)(const struct step *step);
	void (*load)(uint8_t *array);
	void (*close)(void);
};

#define WRITERS 4
extern const struct store write_store, mmap_store, pmemobj_store, sqlite_store;
extern const struct store *const stores[WRITERS];

/* The mmap writer leaves out its msync(), to show that the checker notices. */
extern bool skip_flush;

/* model.c */
void make_step(unsigned int writer, uint64_t number, struct step *step);
bool check_array(unsigned int writer, uint64_t acknowledged, const uint8_t *array);

/* ledger.c */
void ledger_open(const char *path, bool create);
uint64_t ledger_read(unsigned int writer);
void ledger_write(unsigned int writer, uint64_t step);

/* run.c */
void run_writers(char **actions);

#endif
