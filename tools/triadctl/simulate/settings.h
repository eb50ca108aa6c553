/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The machine that triadctl simulate runs memory traces on.  Documentation/simulate.rst has
 * the source of each default, and Documentation/glossary.rst the terms of this directory.
 */
#ifndef _TRIADCTL_SETTINGS_H
#define _TRIADCTL_SETTINGS_H

#include <controller/controller.h>

enum placement_rule { PLACE_DIRECT, PLACE_PACKED, PLACE_RANDOM };

/**
 * struct address_space - where the addresses of traces lead
 * @capacity: bytes of data in both regions
 * @boundary: addresses below this are non-persistent
 * @access: bytes that one access of a trace moves, a power of two
 * @shares: into how many parts each region is cut, one for each core; or 1
 * @rule: how the pages of traces are placed
 * @wrap: take an address modulo @capacity, and do not refuse it
 */
struct address_space {
	u64 capacity;
	u64 boundary;
	unsigned int access;
	unsigned int shares;
	enum placement_rule rule;
	bool wrap;
};

/**
 * struct cpu_config - a core
 * @mhz: its clock
 * @width: instructions a cycle
 * @window: instructions in flight
 * @instructions: between accesses, in a trace that does not say
 * @intensity: the instructions or cycles between accesses are divided by this
 * @memory_mhz: the clock whose cycles traces count
 */
struct cpu_config {
	double mhz;
	unsigned int width;
	unsigned int window;
	double instructions;
	double intensity;
	double memory_mhz;
};

/**
 * struct memory_config - the media and its write pending queue
 * @channels: each has a bus
 * @banks: of a channel, in all its ranks
 * @row: bytes of a bank's row buffer
 * @queue: lines that the queue holds
 * @hold_percent: the queue starts to drain when it is fuller than this; less than 100
 * @batch: and then at least this many lines are written
 * @drain_from_percent: when it is fuller than this, writes go before reads
 * @drain_to_percent: reads wait for a draining queue until it is less full than this
 * @merge: a write replaces a queued one to the same line
 * @read_ns: a bank reads a row that is not open
 * @hit_ns: a bank reads from its open row
 * @open_ns: a bank opens a row in order to write to it
 * @write_ns: a bank writes a row
 * @burst_ns: a line crosses the bus
 */
struct memory_config {
	unsigned int channels;
	unsigned int banks;
	unsigned int row;
	unsigned int queue;
	unsigned int hold_percent;
	unsigned int batch;
	unsigned int drain_from_percent;
	unsigned int drain_to_percent;
	bool merge;
	double read_ns;
	double hit_ns;
	double open_ns;
	double write_ns;
	double burst_ns;
};

/* All that a simulation depends on, but the scheme and the traces */
struct settings {
	struct address_space space;
	struct cpu_config cpu;
	struct memory_config memory;
	struct triad_cache_config counter_cache;
	struct triad_cache_config tree_cache;
	s64 param[TRIAD_MAX_PARAMS];		/* as triad_list_param() has them; -1: not set */
	bool coalesce;				/* join consecutive writes to a page */
	bool lazy_recovery;
	bool pin_top;
	bool eadr;				/* a fence waits for nothing */
	bool fill;				/* write the whole device first */
	bool crash;				/* cut the power at the end, and recover */
	u64 warm_up;				/* accesses that are run and not counted */
	double mac_ns;				/* computing one MAC */
	unsigned int mac_units;			/* how many are computed side by side */
	double endurance;			/* writes that a line survives */
	double read_pj;				/* reading one bit of the media */
	double write_pj;			/* writing one */
	double recovery_ns;			/* recovery reads and checks one block */
};

/* How many bytes of a region addresses reach */
static inline u64 space_bytes(const struct address_space *space, enum triad_region_id id)
{
	return id == TRIAD_VOLATILE ? space->boundary : space->capacity - space->boundary;
}

/* Capped at what JSON readers take for a number */
static inline u64 rounded(double value)
{
	return value < 0x1p63 ? value + 0.5 : 0x1p63 - 1024;
}

#endif
