/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _TRIAD_STATS_H
#define _TRIAD_STATS_H

#include <linux/types.h>

/* What the media holds */
enum triad_kind {
	TRIAD_DATA,
	TRIAD_MAC,
	TRIAD_COUNTER,
	TRIAD_TREE,
	TRIAD_KINDS
};

/* Documentation/ABI/ describes each under its name in triad_stat_names[]. */
enum triad_stat {
	TRIAD_STAT_READS,		/* plus an enum triad_kind */
	TRIAD_STAT_WRITES = TRIAD_STAT_READS + TRIAD_KINDS,
	TRIAD_STAT_COUNTER_HITS = TRIAD_STAT_WRITES + TRIAD_KINDS,
	TRIAD_STAT_COUNTER_MISSES,
	TRIAD_STAT_COUNTER_EVICTIONS,
	TRIAD_STAT_TREE_HITS,
	TRIAD_STAT_TREE_MISSES,
	TRIAD_STAT_TREE_EVICTIONS,
	TRIAD_STAT_TRANSACTIONS,
	TRIAD_STAT_OVERFLOWS,
	TRIAD_STAT_INTEGRITY_FAILURES,
	TRIAD_STAT_REPAIRS,
	TRIAD_STAT_CHIP_WRITES,
	TRIAD_STAT_TRACKING_WRITES,
	TRIAD_STAT_STORES,
	TRIAD_STATS
};

/* Counts since the controller was created */
struct triad_stats {
	u64 count[TRIAD_STATS];
};

extern const char *const triad_stat_names[TRIAD_STATS];

u64 triad_stats_blocks(const struct triad_stats *stats, enum triad_stat direction);

#endif /* _TRIAD_STATS_H */
