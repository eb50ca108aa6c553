// SPDX-License-Identifier: GPL-2.0
/*
 * triadctl simulate --crash: cut the power at the end of a run, recover, and judge the
 * result.  Two things need more than the controller's own report.
 *
 * A recovery may find nothing wrong in the little that it reads.  So each write stamps
 * its line with the line's number and version, and every such line is read back.
 *
 * A recovery that reads lines skips empty pages, and only the pages that the traces
 * touch are filled with data (model.c).  So a few others, evenly spread, are filled as
 * samples, and each empty page is charged what the recovery read of a sample on average.
 */

#include <stdlib.h>
#include <string.h>

#include <controller/lines.h>
#include <controller/trace.h>
#include <linux/kernel.h>

#include "crash.h"
#include "lib/progress.h"

#define PROGRESS_LINES	65536

/* For count_sample_reads(): a tracepoint's listener gets no context pointer. */
static struct crash *recovering;

/* Call this before model_switch_to(), so that the run finds none of these pages cached. */
void crash_fill_samples(struct crash *crash, struct model *model)
{
	u64 pages = triad_geometry(model->ctl, TRIAD_PERSISTENT)->pages, page = 0;
	unsigned int i;

	for (i = 0; i < SAMPLE_PAGES && !model->settings->fill; i++, page++) {
		page = max(page, i * pages / SAMPLE_PAGES);
		while (page < pages && table_get(&model->filled, page))
			page++;
		if (page >= pages)
			break;
		model_fill(model, TRIAD_PERSISTENT, page, TRIAD_ALL_LINES);
		crash->samples[crash->nr_samples++] = page;
	}
}

static void stamp(u8 line[TRIAD_LINE_SIZE], u64 number, u64 version)
{
	const u64 words[TRIAD_LINE_SIZE / sizeof(u64)] = { number, version };

	memcpy(line, words, sizeof(words));
}

/* Put what the next write to @lines of a persistent @page is to store in @page_buf. */
void crash_stamp(struct crash *crash, u64 page, u64 lines, u8 *page_buf)
{
	while (lines) {
		unsigned int line = triad_take_line(&lines);
		u64 number = page * TRIAD_PAGE_LINES + line;

		stamp(page_buf + line * TRIAD_LINE_SIZE, number,
		      table_add(&crash->versions, number, 1));
	}
}

static void count_sample_reads(unsigned int region, unsigned int kind, bool write, u64 offset,
			       size_t len)
{
	u64 page = (offset - triad_line_offset(0, 0)) / TRIAD_PAGE_SIZE, *sample;

	if (region != TRIAD_PERSISTENT || kind != TRIAD_DATA || write)
		return;
	sample = bsearch(&page, recovering->samples, recovering->nr_samples, sizeof(page),
			 compare_pages);
	if (sample)
		recovering->sample_reads[sample - recovering->samples] += len / TRIAD_LINE_SIZE;
}

static bool is_listed_as_lost(struct triad_ctl *ctl, u64 page)
{
	u64 from = page * TRIAD_PAGE_SIZE, pos, len;

	return triad_next_damage(ctl, TRIAD_PERSISTENT, from, &pos, &len) && pos <= from &&
	       pos + len >= from + TRIAD_PAGE_SIZE;
}

/* The lines that recovery would have read in the empty pages.  It skips those that are lost. */
static u64 extrapolate(const struct crash *crash, const struct model *model,
		       const struct triad_recovery *recovery)
{
	const struct table *filled = &model->filled;
	u64 i, reads = 0, samples = 0, empty;

	for (i = 0; i < crash->nr_samples; i++) {
		reads += crash->sample_reads[i];
		samples += !is_listed_as_lost(model->ctl, crash->samples[i]);
	}
	if (!reads || !samples)
		return 0;

	empty = triad_geometry(model->ctl, TRIAD_PERSISTENT)->pages -
		recovery->unverifiable_bytes / TRIAD_PAGE_SIZE;
	for (i = 0; i < filled->size && empty; i++)
		if (filled->entries[i].value)
			empty -= !is_listed_as_lost(model->ctl, filled->entries[i].key);
	return empty * reads / samples;
}

static void read_back(struct triad_ctl *ctl, const struct table *versions,
		      struct crash_report *report)
{
	u8 found[TRIAD_LINE_SIZE], wanted[TRIAD_LINE_SIZE];
	const struct table_entry *entry;

	for (entry = versions->entries; report->lines_checked < versions->count; entry++) {
		if (!entry->value)
			continue;
		stamp(wanted, entry->key, entry->value);
		if (triad_read(ctl, TRIAD_PERSISTENT, entry->key * TRIAD_LINE_SIZE, found,
			       sizeof(found)))
			report->lost_lines++;
		else if (memcmp(found, wanted, sizeof(found)))
			report->wrong_lines++;
		if (!(++report->lines_checked % PROGRESS_LINES))
			progress("reading the data back", report->lines_checked, versions->count);
	}
}

static u64 repairs(struct triad_ctl *ctl)
{
	struct triad_stats stats;

	triad_get_stats(ctl, TRIAD_PERSISTENT, &stats);
	return stats.count[TRIAD_STAT_REPAIRS];
}

/* @report is zeros.  This frees what @crash holds. */
void crash_run(struct crash *crash, struct model *model, struct crash_report *report)
{
	struct triad_recovery *recovery = &report->recovery;
	struct triad_ctl *ctl = model->ctl;
	struct triad_damage_info damage;
	u64 repairs_before;

	triad_crash(ctl);
	recovering = crash;
	shim_probe_triad_media_access = count_sample_reads;
	model_must(triad_power_on(ctl, NULL, 0), "recover");
	shim_probe_triad_media_access = NULL;
	triad_last_recovery(ctl, recovery);
	report->blocks_extrapolated = extrapolate(crash, model, recovery);
	recovery->blocks_read += report->blocks_extrapolated;

	repairs_before = repairs(ctl);
	read_back(ctl, &crash->versions, report);
	triad_get_damage(ctl, TRIAD_PERSISTENT, &damage);
	recovery->unverifiable_bytes = max(recovery->unverifiable_bytes, damage.bytes);
	if (report->lost_lines || report->wrong_lines)
		recovery->result = TRIAD_RESULT_DAMAGED;
	else if (recovery->result == TRIAD_RESULT_CLEAN && repairs(ctl) > repairs_before)
		recovery->result = TRIAD_RESULT_REPAIRED;
	table_clear(&crash->versions);
}
