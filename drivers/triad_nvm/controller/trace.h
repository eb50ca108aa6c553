/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The controller's tracepoints.  triadctl simulate feeds its timing model from
 * triad_media_access and triad_writeback.
 */
#undef TRACE_SYSTEM
#define TRACE_SYSTEM triad_nvm

#if !defined(_TRIAD_TRACE_H) || defined(TRACE_HEADER_MULTI_READ)
#define _TRIAD_TRACE_H

#include <linux/tracepoint.h>

#include "controller.h"

#define show_region(id) \
	__print_symbolic(id, { 0, "persistent" }, { 1, "volatile" })

/* A transaction; @persisted has a bit for each level written to the media. */
TRACE_EVENT(triad_writeback,
	TP_PROTO(unsigned int region, u64 page, u64 lines, u32 persisted),
	TP_ARGS(region, page, lines, persisted),
	TP_STRUCT__entry(
		__field(unsigned int, region)
		__field(u32, persisted)
		__field(u64, page)
		__field(u64, lines)
	),
	TP_fast_assign(
		__entry->region = region;
		__entry->persisted = persisted;
		__entry->page = page;
		__entry->lines = lines;
	),
	TP_printk("region=%s page=%llu lines=0x%016llx persisted=0x%x",
		  show_region(__entry->region), __entry->page, __entry->lines,
		  __entry->persisted)
);

#define show_kind(kind) \
	__print_symbolic(kind, { 0, "data" }, { 1, "mac" }, { 2, "counter" }, { 3, "tree" }, \
			 { 4, "shadow" })

/* An access that the statistics count: @len bytes at @offset of a region's media */
TRACE_EVENT(triad_media_access,
	TP_PROTO(unsigned int region, unsigned int kind, bool write, u64 offset, size_t len),
	TP_ARGS(region, kind, write, offset, len),
	TP_STRUCT__entry(
		__field(unsigned int, region)
		__field(unsigned int, kind)
		__field(u64, offset)
		__field(size_t, len)
		__field(bool, write)
	),
	TP_fast_assign(
		__entry->region = region;
		__entry->kind = kind;
		__entry->offset = offset;
		__entry->len = len;
		__entry->write = write;
	),
	TP_printk("region=%s kind=%s %s offset=%llu len=%zu", show_region(__entry->region),
		  show_kind(__entry->kind), __entry->write ? "write" : "read", __entry->offset,
		  __entry->len)
);

TRACE_EVENT(triad_overflow,
	TP_PROTO(unsigned int region, u64 page),
	TP_ARGS(region, page),
	TP_STRUCT__entry(
		__field(unsigned int, region)
		__field(u64, page)
	),
	TP_fast_assign(
		__entry->region = region;
		__entry->page = page;
	),
	TP_printk("region=%s page=%llu", show_region(__entry->region), __entry->page)
);

/* @level is -1 for a line, and @pos the first byte of the device affected. */
TRACE_EVENT(triad_integrity_failure,
	TP_PROTO(unsigned int region, u64 pos, int level, bool repaired),
	TP_ARGS(region, pos, level, repaired),
	TP_STRUCT__entry(
		__field(unsigned int, region)
		__field(int, level)
		__field(u64, pos)
		__field(bool, repaired)
	),
	TP_fast_assign(
		__entry->region = region;
		__entry->level = level;
		__entry->pos = pos;
		__entry->repaired = repaired;
	),
	TP_printk("region=%s pos=%llu level=%d repaired=%d", show_region(__entry->region),
		  __entry->pos, __entry->level, __entry->repaired)
);

TRACE_EVENT(triad_recovery,
	TP_PROTO(const struct triad_recovery *report),
	TP_ARGS(report),
	TP_STRUCT__entry(
		__array(char, result, 16)
		__field(u64, time_ns)
		__field(u64, blocks_read)
		__field(u64, unverifiable_bytes)
	),
	TP_fast_assign(
		strscpy(__entry->result, triad_result_name(report->result),
			sizeof(__entry->result));
		__entry->time_ns = report->time_ns;
		__entry->blocks_read = report->blocks_read;
		__entry->unverifiable_bytes = report->unverifiable_bytes;
	),
	TP_printk("result=%s time_ns=%llu blocks_read=%llu unverifiable_bytes=%llu",
		  __entry->result, __entry->time_ns, __entry->blocks_read,
		  __entry->unverifiable_bytes)
);

#endif /* _TRIAD_TRACE_H */

#undef TRACE_INCLUDE_PATH
#define TRACE_INCLUDE_PATH controller
#define TRACE_INCLUDE_FILE trace
#include <trace/define_trace.h>
