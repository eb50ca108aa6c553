/* SPDX-License-Identifier: GPL-2.0 */
/* When the media serves an access: buses, banks and the write pending queue. */
#ifndef _TRIADCTL_MEMORY_H
#define _TRIADCTL_MEMORY_H

#include "settings.h"
#include "table.h"

/**
 * struct memory_counts - what became of the accesses
 * @row_hits: reads from an open row
 * @forwarded_reads: reads of a line that was in the queue
 * @merged_writes: writes that replaced one in the queue
 * @row_writes: times that a bank wrote a row
 * @max_line_writes: writes of the line that had the most
 * @stall_ns: how long the queue was full with a write waiting
 */
struct memory_counts {
	u64 row_hits;
	u64 forwarded_reads;
	u64 merged_writes;
	u64 row_writes;
	u64 max_line_writes;
	double stall_ns;
};

/**
 * struct memory - the model's state; times are in nanoseconds
 * @config: what it is like
 * @now: the time of the access being served, which never goes back
 * @nr_banks: in all channels
 * @banks: each with its part of the queue
 * @due: when each bank would start its next write, if no read came first
 * @first_due: no later than the least of those
 * @bus_free: when each channel's bus is next free
 * @entries: of the queue
 * @free_list: a list of those that are not in use
 * @queued: how many entries are in use
 * @held: so many may stay in the queue; one more starts a batch of writes
 * @batch_left: how many more writes belong to that batch
 * @nearly_full: one more than this makes the writes urgent
 * @nearly_empty: with fewer queued, writes are not urgent, and no read waits for them
 * @urgent: writes go before reads
 * @write_clock: when the last write started, or the queue began to drain
 * @reads_started: when the last of the reads so far stops waiting for its bank
 * @wear: the writes of each line
 * @counts: see above
 */
struct memory {
	const struct memory_config *config;
	double now;
	unsigned int nr_banks;
	struct bank *banks;
	double *due;
	double first_due;
	double *bus_free;
	struct entry *entries;
	struct entry *free_list;
	unsigned int queued;
	unsigned int held;
	unsigned int batch_left;
	unsigned int nearly_full;
	unsigned int nearly_empty;
	bool urgent;
	double write_clock;
	double reads_started;
	struct table wear;
	struct memory_counts counts;
};

void memory_init(struct memory *memory, const struct memory_config *config);
void memory_exit(struct memory *memory);
void memory_advance(struct memory *memory, double time);
double memory_read(struct memory *memory, u64 address);
void memory_write(struct memory *memory, u64 address, double ready);
void memory_reset_counts(struct memory *memory);
double memory_drain(struct memory *memory);

#endif
