// SPDX-License-Identifier: GPL-2.0
/*
 * Timing one request.  The driver's real controller does its work in no time, and its
 * tracepoints tell what that was.  This file decides what has to wait for what, and
 * books the media (memory.c) and the MAC units (hashing.c).
 *
 * The addresses of a line's counter block and nodes follow from its own, so all reads
 * start at once, and are verified side by side in the time of one MAC.  The writes of a
 * transaction (one atomic update of some lines of a page, and of their metadata) enter
 * the persistence domain together, when its MACs are done.
 */

#include <stdlib.h>

#include <controller/trace.h>

#include "lib/text.h"
#include "timing.h"

/* For on_media_access() and on_transaction(): a listener gets no context pointer. */
static struct timing *listening;

static void note_write(struct timing *timing, u64 address)
{
	if (timing->nr_writes == timing->room) {
		timing->room = 2 * timing->room ?: TRIAD_PAGE_LINES;
		timing->writes = resize(timing->writes, timing->room * sizeof(*timing->writes));
	}
	timing->writes[timing->nr_writes++] = address;
}

static void queue_writes(struct timing *timing)
{
	size_t i;

	for (i = 0; i < timing->nr_writes; i++)
		memory_write(&timing->memory, timing->writes[i], timing->ready);
	timing->nr_writes = 0;
}

/* On the bus, the non-persistent region's media comes first, as in the guest. */
static void on_media_access(unsigned int region, unsigned int kind, bool write, u64 offset,
			    size_t len)
{
	struct timing *timing = listening;
	const struct triad_config *config = &timing->model->config;
	u64 base = region == TRIAD_PERSISTENT ? config->media[TRIAD_VOLATILE].size : 0;
	struct memory *memory = &timing->memory;
	u64 end = offset + len;

	/* A MAC travels with its line. */
	if (kind == TRIAD_MAC)
		return;
	for (offset -= offset % TRIAD_LINE_SIZE; offset < end; offset += TRIAD_LINE_SIZE) {
		if (write) {
			note_write(timing, base + offset);
		} else {
			timing->ready = max(timing->ready, memory_read(memory, base + offset) +
							   timing->hashing.mac_ns);
			timing->blocks_fetched += kind != TRIAD_DATA;
		}
		if (timing->media_trace)
			media_trace_put(timing->media_trace, base + offset, write, memory->now,
					config->media[region].base + offset, timing->core);
	}
}

static void read_mac_counts(struct timing *timing)
{
	struct triad_stats stats;
	unsigned int id;

	timing->line_macs = 0;
	timing->tree_macs = 0;
	for (id = 0; id < TRIAD_REGIONS; id++) {
		triad_get_stats(timing->model->ctl, id, &stats);
		timing->line_macs += stats.count[TRIAD_STAT_LINE_MACS];
		timing->tree_macs += stats.count[TRIAD_STAT_TREE_MACS];
	}
}

/*
 * The controller hashes every path at once, but hardware would only have to wait for
 * that if the root must match the data after a crash, or if a node is stored.  Otherwise
 * the tree is brought up to date in the background, which is not timed.
 */
static void wait_for_macs(struct timing *timing, bool needs_path)
{
	u64 lines = timing->line_macs, path = timing->tree_macs;

	read_mac_counts(timing);
	lines = timing->line_macs - lines;
	path = timing->tree_macs - path;
	path -= min(path, timing->blocks_fetched);
	timing->ready = hashing_run(&timing->hashing, timing->ready, lines, needs_path ? path : 0);
	timing->blocks_fetched = 0;
}

/* A transaction has ended.  @persisted has a bit for each level that it stored. */
static void on_transaction(unsigned int region, u64 page, u64 lines, u32 persisted)
{
	struct timing *timing = listening;
	bool durable = region == TRIAD_PERSISTENT && timing->keeps_writes;

	/* Keep transactions in order: an earlier one may still be fetching this counter block. */
	timing->ready = max(timing->ready, timing->last_fetched);
	timing->last_fetched = timing->ready;
	if (timing->hashing.mac_ns)
		wait_for_macs(timing, durable || persisted > BIT(0));
	queue_writes(timing);
}

void timing_init(struct timing *timing, const struct model *model, bool keeps_writes)
{
	const struct settings *settings = model->settings;

	*timing = (struct timing) {
		.model = model,
		.keeps_writes = keeps_writes,
		.hashing = { .mac_ns = settings->mac_ns, .units = settings->mac_units },
	};
	memory_init(&timing->memory, &settings->memory);
	listening = timing;
	shim_probe_triad_media_access = on_media_access;
	shim_probe_triad_writeback = on_transaction;
}

void timing_exit(struct timing *timing)
{
	shim_probe_triad_media_access = NULL;
	shim_probe_triad_writeback = NULL;
	memory_exit(&timing->memory);
	free(timing->writes);
}

/* A request of @core arrives at @time, and is about to be handed to the controller. */
void timing_begin(struct timing *timing, unsigned int core, double time, bool write)
{
	memory_advance(&timing->memory, time);
	timing->core = core;
	timing->ready = timing->memory.now;
	timing->blocks_fetched = 0;
	if (write && timing->hashing.mac_ns)
		read_mac_counts(timing);
}

/*
 * Returns when a read has its data, or a write is in the persistence domain.  The core
 * may go on before that, at memory.now.
 */
double timing_end(struct timing *timing)
{
	queue_writes(timing);
	return timing->ready;
}
