// SPDX-License-Identifier: GPL-2.0
/*
 * The timing model of the simulated NVM: buses, banks with row buffers, and a queue of
 * pending writes.  It holds no data.  The scheduling is that of Ramulator's controller,
 * without stepping through cycles: reads go first, writes go when no read is waiting or
 * the queue is nearly full, and once they have begun, reads wait until it is nearly empty.
 *
 * Accesses arrive in order of time, and a read is scheduled as it arrives, after any
 * writes that it has to wait for.  So its end is known at once, and the only events are
 * the starts of writes, which are caught up with whenever time moves on.
 *
 * A line has its turn on the bus before its turn at the bank, in both directions.
 * For a read that is the wrong way round, but the latency and the bus's limit come
 * out the same, and the bus too is then booked in order of time.
 */

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "lib/text.h"
#include "memory.h"

#define NO_ROW	(~0ULL)

/* A write in the queue */
struct entry {
	struct entry *next;
	u64 address;
	u64 row;
	double ready;		/* the controller has computed it */
};

struct bank {
	struct entry *writes;	/* oldest first */
	double *bus_free;
	u64 open_row;
	bool dirty;		/* that row has been written to */
	double usable;		/* when the next line of that row can be served */
	double closable;	/* when another row can be opened */
};

void memory_init(struct memory *memory, const struct memory_config *config)
{
	unsigned int i, banks = config->channels * config->banks;

	*memory = (struct memory) {
		.config = config,
		.nr_banks = banks,
		.banks = resize(NULL, banks * sizeof(*memory->banks)),
		.due = resize(NULL, banks * sizeof(*memory->due)),
		.first_due = INFINITY,
		.held = config->queue * config->hold_percent / 100,
		.nearly_full = config->queue * config->drain_from_percent / 100,
		.nearly_empty = config->queue * config->drain_to_percent / 100,
		.bus_free = resize(NULL, config->channels * sizeof(*memory->bus_free)),
		.entries = resize(NULL, config->queue * sizeof(*memory->entries)),
	};
	for (i = 0; i < banks; i++) {
		memory->banks[i] = (struct bank) {
			.bus_free = &memory->bus_free[i % config->channels],
			.open_row = NO_ROW,
		};
		*memory->banks[i].bus_free = 0;
		memory->due[i] = INFINITY;
	}
	for (i = 0; i < config->queue; i++) {
		memory->entries[i].next = memory->free_list;
		memory->free_list = &memory->entries[i];
	}
}

void memory_exit(struct memory *memory)
{
	table_clear(&memory->wear);
	free(memory->entries);
	free(memory->bus_free);
	free(memory->due);
	free(memory->banks);
}

/* Neighbouring rows go round the channels, then the banks, then the ranks (RoRaBaChCo). */
static struct bank *bank_of(const struct memory *memory, u64 row)
{
	return &memory->banks[row % memory->nr_banks];
}

static double due_at(const struct bank *bank, const struct entry *entry)
{
	return max(entry->ready, entry->row == bank->open_row ? bank->usable : bank->closable);
}

static void open_row(struct bank *bank, u64 row)
{
	bank->open_row = row;
	bank->dirty = false;
}

static void update_due(struct memory *memory, const struct bank *bank)
{
	const struct entry *entry;
	double due = INFINITY;

	for (entry = bank->writes; entry; entry = entry->next)
		due = min(due, due_at(bank, entry));
	memory->due[bank - memory->banks] = due;
	memory->first_due = min(memory->first_due, due);
}

/* The bank whose write is due first, which makes ->first_due exact */
static struct bank *first_bank(struct memory *memory)
{
	double least = memory->due[0];
	unsigned int i, first = 0;

	for (i = 1; i < memory->nr_banks; i++) {
		first = memory->due[i] < least ? i : first;
		least = min(least, memory->due[i]);
	}
	memory->first_due = least;
	return &memory->banks[first];
}

/* Returns when the line has crossed. */
static double cross_bus(const struct memory *memory, const struct bank *bank, double time)
{
	*bank->bus_free = max(*bank->bus_free, time) + memory->config->burst_ns;
	return *bank->bus_free;
}

/* No write starts before this.  Unless the queue is nearly full, waiting reads go first. */
static double writes_allowed(const struct memory *memory)
{
	return max(memory->write_clock, memory->urgent ? 0 : memory->reads_started);
}

static bool has_writes_to_start(const struct memory *memory)
{
	return memory->queued > memory->held || memory->batch_left ||
	       (memory->urgent && memory->queued);
}

/*
 * Start the write of @bank that can go first: the oldest, or one to the open row while
 * that row cannot be closed yet.  Returns when that write had been ready.
 */
static double start_write(struct memory *memory, struct bank *bank)
{
	double start = max(memory->due[bank - memory->banks], writes_allowed(memory));
	const struct memory_config *config = memory->config;
	struct entry **link = &bank->writes, *entry;

	while (due_at(bank, *link) > start)
		link = &(*link)->next;
	entry = *link;
	*link = entry->next;
	entry->next = memory->free_list;
	memory->free_list = entry;

	bank->usable = cross_bus(memory, bank, start);
	if (entry->row != bank->open_row) {
		open_row(bank, entry->row);
		bank->usable += config->open_ns;
	}
	bank->closable = max(bank->closable, bank->usable + config->write_ns);
	memory->counts.row_writes += !bank->dirty;
	bank->dirty = true;
	update_due(memory, bank);

	memory->write_clock = start;
	memory->queued--;
	memory->batch_left -= memory->batch_left > 0;
	memory->urgent &= memory->queued >= memory->nearly_empty && memory->queued;
	return entry->ready;
}

/* Start the writes that are due before @time.  One that is due just then lets a read go first. */
void memory_advance(struct memory *memory, double time)
{
	memory->now = max(memory->now, time);
	while (has_writes_to_start(memory) &&
	       max(memory->first_due, writes_allowed(memory)) < memory->now) {
		struct bank *bank = first_bank(memory);

		if (memory->first_due < memory->now)
			start_write(memory, bank);
	}
}

static struct entry *find_write(const struct bank *bank, u64 address)
{
	struct entry *entry = bank->writes;

	while (entry && entry->address != address)
		entry = entry->next;
	return entry;
}

static unsigned int writes_not_ready(const struct memory *memory)
{
	const struct entry *entry;
	unsigned int i, count = 0;

	for (i = 0; i < memory->nr_banks; i++)
		for (entry = memory->banks[i].writes; entry; entry = entry->next)
			count += entry->ready > memory->now;
	return count;
}

/*
 * A read arrives.  If the queue is draining, start the writes that it has to wait for.
 * Those that still wait for a counter or a MAC hold no read up.
 */
static void finish_draining(struct memory *memory)
{
	unsigned int least = max(memory->nearly_empty, 1U), late;

	if (!has_writes_to_start(memory) || memory->queued < least ||
	    (!memory->urgent && memory->reads_started >= memory->now))
		return;
	late = writes_not_ready(memory);
	while (has_writes_to_start(memory) && memory->queued - late >= least)
		late -= start_write(memory, first_bank(memory)) > memory->now;
}

/* Returns when the line has arrived. */
double memory_read(struct memory *memory, u64 address)
{
	const struct memory_config *config = memory->config;
	u64 row = address / config->row;
	struct bank *bank = bank_of(memory, row);
	double start, done;

	if (find_write(bank, address)) {
		memory->counts.forwarded_reads++;
		return memory->now;
	}
	finish_draining(memory);
	start = cross_bus(memory, bank, max(memory->now, memory->write_clock));
	if (row == bank->open_row) {
		start = max(start, bank->usable);
		done = start + config->hit_ns;
		memory->counts.row_hits++;
	} else {
		start = max(start, bank->closable);
		done = start + config->read_ns;
		open_row(bank, row);
	}
	/* The reads of an open row overlap, a burst apart. */
	bank->usable = max(start, done - config->hit_ns) + config->burst_ns;
	bank->closable = max(bank->closable, done);
	memory->reads_started = max(memory->reads_started, start - config->burst_ns);
	update_due(memory, bank);
	return done;
}

/* Nothing else arrives meanwhile, from any core, so no read can get in first. */
static void wait_for_room(struct memory *memory)
{
	start_write(memory, first_bank(memory));
	if (memory->write_clock > memory->now) {
		memory->counts.stall_ns += memory->write_clock - memory->now;
		memory->now = memory->write_clock;
	}
}

static void enqueue(struct memory *memory, struct bank *bank, struct entry write)
{
	struct entry **link = &bank->writes;

	if (!memory->free_list)
		wait_for_room(memory);
	if (!has_writes_to_start(memory)) {
		memory->write_clock = max(memory->write_clock, memory->now);
		if (memory->queued == memory->held)
			memory->batch_left = min(memory->config->batch, memory->held + 1);
	}
	if (++memory->queued > memory->nearly_full && !memory->urgent) {
		memory->write_clock = max(memory->write_clock, memory->now);
		memory->urgent = true;
	}

	while (*link)
		link = &(*link)->next;
	*link = memory->free_list;
	memory->free_list = memory->free_list->next;
	write.ready = max(write.ready, memory->now);
	**link = write;
}

/* Queue a write that may start at @ready.  If the queue is full, ->now moves on. */
void memory_write(struct memory *memory, u64 address, double ready)
{
	u64 row = address / memory->config->row;
	struct bank *bank = bank_of(memory, row);
	struct entry *entry = memory->config->merge ? find_write(bank, address) : NULL;
	struct memory_counts *counts = &memory->counts;

	if (entry) {
		entry->ready = max(entry->ready, ready);
		counts->merged_writes++;
	} else {
		enqueue(memory, bank, (struct entry) { NULL, address, row, ready });
		counts->max_line_writes = max(counts->max_line_writes,
					      table_add(&memory->wear, address, 1));
	}
	update_due(memory, bank);
}

void memory_reset_counts(struct memory *memory)
{
	memory->counts = (struct memory_counts) {};
	table_clear(&memory->wear);
}

/* Write all that is queued, and return when the last bank is done. */
double memory_drain(struct memory *memory)
{
	double end = memory->now;
	unsigned int i;

	if (!has_writes_to_start(memory))
		memory->write_clock = max(memory->write_clock, memory->now);
	memory->held = 0;
	memory_advance(memory, INFINITY);
	for (i = 0; i < memory->nr_banks; i++)
		end = max(end, memory->banks[i].closable);
	return end;
}
