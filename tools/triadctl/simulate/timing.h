/* SPDX-License-Identifier: GPL-2.0 */
/* Timing what the controller does for one request; see timing.c. */
#ifndef _TRIADCTL_TIMING_H
#define _TRIADCTL_TIMING_H

#include "hashing.h"
#include "media_trace.h"
#include "memory.h"
#include "model.h"

/**
 * struct timing - the state of the timing model; times are in nanoseconds
 * @model: the controller that it listens to
 * @keeps_writes: the scheme promises that acknowledged writes survive a power cut
 * @memory: the media and the write queue
 * @hashing: the MAC units
 * @media_trace: optional, and the caller's to set
 * @core: whose request is being served
 * @ready: when all that this request has read and computed so far is there
 * @last_fetched: when the last transaction had all that it read
 * @blocks_fetched: counter blocks and nodes that were read for the current transaction
 * @line_macs: the controller's count of MACs of data lines when that transaction began
 * @tree_macs: likewise, of counter blocks and nodes
 * @writes: the addresses that the controller has written, which are not yet queued
 * @nr_writes: how many there are
 * @room: how many fit
 */
struct timing {
	const struct model *model;
	bool keeps_writes;
	struct memory memory;
	struct hashing hashing;
	struct media_trace *media_trace;
	unsigned int core;
	double ready;
	double last_fetched;
	u64 blocks_fetched;
	u64 line_macs;
	u64 tree_macs;
	u64 *writes;
	size_t nr_writes;
	size_t room;
};

void timing_init(struct timing *timing, const struct model *model, bool keeps_writes);
void timing_exit(struct timing *timing);
void timing_begin(struct timing *timing, unsigned int core, double time, bool write);
double timing_end(struct timing *timing);

#endif
