// SPDX-License-Identifier: GPL-2.0
/*
 * The main loop of crashtest.  It takes the points of a record in their order (points.c),
 * and has each judged (judge.c), unless its state equals an earlier one.
 *
 * A state can be made only by replaying the record up to its cut.  So the points are taken
 * in batches that double in size, and one replay serves a whole batch.
 *
 * Under --recover, each state that passes is the start of a record of its own, whose points
 * are tried by the same loop.
 */

#include <search.h>
#include <stdlib.h>
#include <string.h>

#include "delayed.h"
#include "lib/bitmap.h"
#include "lib/clock.h"
#include "lib/progress.h"
#include "model.h"
#include "states.h"
#include "sweep.h"
#include "testbed.h"
#include "untried.h"

#define FIRST_BATCH	32
/* With more points than this to try at one cut, find_visible() is worth its two mounts. */
#define MANY_POINTS	16

/**
 * struct pass - the trying of one record's points
 * @sweep: the options and the results
 * @record: the program's, or that of a recovery
 * @points: its points
 * @outer: for a recovery, the judge of the point that it starts from; otherwise NULL
 * @failure: for a recovery, what is filled in if one of its points fails
 * @wanted: how many points are to be tried
 * @stopped: no more are
 */
struct pass {
	struct sweep *sweep;
	const struct record *record;
	struct points *points;
	const struct judge *outer;
	struct failure *failure;
	size_t wanted;
	bool stopped;
};

static u64 deadline;
static u64 unjudged, recovery_skipped, recovery_sampled_cuts;

static void try_points(struct pass *pass);

struct visibility {
	u64 *bitmap;
	u64 pages;
};

static void add_visible(const struct extent *extent, void *context)
{
	const struct visibility *visible = context;
	u64 page, end = DIV_ROUND_UP(extent->pos + extent->length, TRIAD_PAGE_SIZE);

	if (extent->written)
		for (page = extent->pos / TRIAD_PAGE_SIZE; page < min(end, visible->pages); page++)
			bitmap_add(visible->bitmap, page);
}

/*
 * Data in a block that belongs to no file yet, as during an append, is invisible to the
 * checker.  Returns a bitmap of the pages that belong to a file either with nothing landed
 * or with everything landed, or NULL if that cannot be found out.  The caller frees it.
 */
static u64 *find_visible(struct cut *cut)
{
	struct visibility visible = { .pages = testbed_config()->size / TRIAD_PAGE_SIZE };
	bool complete;
	int round;

	visible.bitmap = calloc(bitmap_words(visible.pages), sizeof(u64));
	complete = visible.bitmap;
	for (round = 0; round < (cut->metadata_count ? 2 : 1) && complete; round++) {
		states_land_all(cut, round);
		put_state(cut);
		complete = !testbed_try_mount();
		if (!complete)
			break;
		complete = visit_extents(add_visible, &visible);
		testbed_unmount();
	}
	if (complete)
		return visible.bitmap;
	free(visible.bitmap);
	return NULL;
}

static int compare_hashes(const void *a, const void *b)
{
	return (a > b) - (a < b);
}

/* The search tree holds each hash in place of a pointer. */
static bool add_to_set(void **set, u64 hash)
{
	if (tfind((void *)hash, set, compare_hashes))
		return false;
	return tsearch((void *)hash, set, compare_hashes) ?: keep_block(NULL);
}

/* Two states are the same to a checker if the device and the program's output are. */
static bool is_new_state(const struct judge *judge, const struct cut *cut, const u64 *visible)
{
	const struct recording *recording = judge->program->recording;
	size_t mark = image_mark();
	static void *seen;
	u64 hash;

	states_write(cut, visible);
	hash = image_hash() ^ delayed_hash(cut) ^ mix_bits(judge->program->printed + 1);
	image_rewind(mark);
	return add_to_set(&seen, hash + (recording->flags & RECORDING_DIFFERS));
}

static bool has_budget(const struct sweep *sweep)
{
	return sweep->sample || sweep->time_ms;
}

/* Cut the recovery of the state that is chosen at @judge's cut.  Fills in @failure if any. */
static void try_recovery(struct sweep *sweep, const struct judge *judge, struct failure *failure)
{
	const char *failed, *path = scratch_path("recovery");
	size_t mark = image_mark();
	struct record record;
	struct points points;
	struct pass pass = { sweep, &record, &points, judge, failure };

	states_write(judge->program, NULL);
	failed = record_recovery(sweep->runner, judge->program, path);
	if (failed) {
		failure->verdict.reason = format("the recovery %s", failed);
		failure->verdict.output = runner_last_output();
	} else {
		record = record_load(path);
		points_list(&points, &record, sweep->atomic, sweep->cut_states);
		points_order(&points, sweep->seed);
		recovery_sampled_cuts += points.sampled_cuts;
		pass.wanted = has_budget(sweep) ? points.kinds : points.count;
		recovery_skipped += points.count - pass.wanted;
		try_points(&pass);
		points_free(&points);
		record_unload(&record);
	}
	image_rewind(mark);
}

/* --keep must preserve what the checker left, so it rules out further checks and repairs. */
static struct explanation *shrink_and_explain(struct sweep *sweep, const struct judge *judge,
					      struct cut *cut, struct verdict *verdict, bool shrink)
{
	struct explanation *explanation;
	bool mounted = false;

	if (!verdict->device_damaged) {
		if (shrink && !sweep->keep_state)
			sweep->shrink_checks += shrink_state(judge, cut, verdict);
		if (!sweep->keep_state)
			put_state(cut);
		mounted = !(sweep->keep_state ? testbed_try_mount() : mount_state(cut));
	}
	explanation = explain_state(cut, mounted);
	if (mounted)
		testbed_unmount();
	return explanation;
}

static void add_failure(struct pass *pass, const struct judge *judge, struct cut *cut,
			struct kind *kind, const struct failure *found)
{
	struct sweep *sweep = pass->sweep;
	struct failure *failure;

	sweep->failed++;
	pass->stopped = !sweep->keep_going || found->verdict.device_damaged;
	if (kind->failure) {
		kind->failure->count++;
		return;
	}

	failure = keep_block(malloc(sizeof(*failure)));
	*failure = *found;
	failure->point = judge->point;
	failure->count = 1;
	failure->state = shrink_and_explain(sweep, judge, cut, &failure->verdict, !found->recovery);
	failure->reproducer = sweep->reproducer(judge->point);
	kind->failure = failure;
	*APPEND(sweep->failures, sweep->failure_count) = failure;
	progress_clear();
	sweep->on_failure(failure);
}

static void try_program_point(struct pass *pass, struct cut *cut, u32 index, u64 seed,
			      const u64 *visible)
{
	struct sweep *sweep = pass->sweep;
	const struct judge judge = {
		sweep->runner, sweep->record, cut, index + 1, sweep->untidy ? seed ?: 1 : 0
	};
	struct kind *kind = pass->points->point[index].kind;
	struct failure failure = {};

	progress("crashtest", sweep->tried++, pass->wanted);
	sweep->kinds_covered += !kind->covered;
	kind->covered = true;
	if (!is_new_state(&judge, cut, visible))
		return;

	sweep->checked++;
	failure.verdict = judge_state(&judge, cut);
	unjudged += failure.verdict.unjudged;
	if (!failure.verdict.reason && sweep->runner->recover)
		try_recovery(sweep, &judge, &failure);
	if (failure.verdict.reason)
		add_failure(pass, &judge, cut, kind, &failure);
}

/* With a budget, each kind of a recovery's points is tried once in all, and not for each start. */
static void try_recovery_point(struct pass *pass, struct cut *cut, u32 index, const u64 *visible)
{
	struct sweep *sweep = pass->sweep;
	struct verdict verdict;
	static void *kinds;

	if (has_budget(sweep) && !add_to_set(&kinds, pass->points->point[index].kind->hash)) {
		recovery_skipped++;
		return;
	}
	if (!is_new_state(pass->outer, cut, visible))
		return;

	sweep->recovery_checked++;
	verdict = judge_state(pass->outer, cut);
	if (!verdict.reason)
		return;
	pass->failure->recovery = shrink_and_explain(sweep, pass->outer, cut, &verdict, true);
	pass->failure->verdict = verdict;
	pass->stopped = true;
}

/* The first point is tried however short the time is. */
static bool goes_on(struct pass *pass)
{
	if (deadline && pass->sweep->tried && now_ms() >= deadline && !pass->stopped) {
		pass->stopped = true;
		recovery_skipped += !!pass->outer;
	}
	return !pass->stopped;
}

/* Try those of @indices, from the first on, that are at @cut.  Returns how many there are. */
static size_t try_cut(struct pass *pass, struct cut *cut, const u32 *indices, size_t count)
{
	const struct point *all = pass->points->point, *first = &all[indices[0]];
	struct states states = {};
	size_t i, here = 0;
	u64 *visible, seed;

	while (here < count && all[indices[here]].cut == first->cut &&
	       all[indices[here]].recording == first->recording)
		here++;
	states_plan(&states, cut, pass->sweep->cut_states);
	visible = here > MANY_POINTS ? find_visible(cut) : NULL;

	for (i = 0; i < here && goes_on(pass); i++) {
		seed = mix_bits(mix_bits(pass->sweep->seed) + indices[i] + 1);
		states_choose(&states, all[indices[i]].state, seed);
		if (pass->outer)
			try_recovery_point(pass, cut, indices[i], visible);
		else
			try_program_point(pass, cut, indices[i], seed, visible);
	}
	free(visible);
	free(states.group);
	return here;
}

static void try_batch(struct pass *pass, u32 *indices, size_t count)
{
	const struct point *all = pass->points->point;
	struct sweep *sweep = pass->sweep;
	struct model *model;
	size_t done = 0;
	struct cut *cut;
	u32 recording;

	points_sort_by_time(pass->points, indices, count);
	if (sweep->runner->dump && !pass->outer)
		dump_prepare(sweep->runner, pass->record, sweep->atomic, pass->points, indices,
			     count);

	while (done < count && goes_on(pass)) {
		recording = all[indices[done]].recording;
		model = model_new(&pass->record->recording[recording], sweep->atomic);
		while (done < count && all[indices[done]].recording == recording && goes_on(pass)) {
			cut = model_next_cut(model);
			if (cut->number == all[indices[done]].cut)
				done += try_cut(pass, cut, indices + done, count - done);
		}
		model_free(model);
	}
}

/* Once every kind has had its turn, the order matters only if the time can run out. */
static void try_points(struct pass *pass)
{
	size_t done, end, kinds = pass->points->kinds;

	for (done = 0; done < pass->wanted && goes_on(pass); done = end) {
		end = done < kinds || deadline ? max(2 * done, FIRST_BATCH) : pass->wanted;
		end = min(end, done < kinds ? min(kinds, pass->wanted) : pass->wanted);
		try_batch(pass, pass->points->order + done, end - done);
	}
}

static const char *untried_stores(const struct recording *recording)
{
	if (recording->header->no_dax)
		return "values that a mapped page holds only between two system calls";
	if (recording->flags & RECORDING_EVERY_STORE)
		return "other orders of non-temporal stores to a line, or within an instruction";
	return "values that a line holds only between two fences (see --every-store)";
}

static void list_untried(const struct sweep *sweep)
{
	const struct recording *first = sweep->record->recording;
	const struct points *points = &sweep->points;

	if (sweep->tried < points->count)
		untried_add("points", "%llu of the points, and %llu of the kinds altogether",
			    points->count - sweep->tried, points->kinds - sweep->kinds_covered);
	if (points->sampled_cuts)
		untried_add("sampled_cuts",
			    "some states of %llu %s with more than %llu states (see --cut-states)",
			    points->sampled_cuts, points->sampled_cuts == 1 ? "cut" : "cuts",
			    sweep->cut_states);
	if (points->late_fences)
		untried_add("late_fences", "cuts at %llu locked instructions, seen too late",
			    points->late_fences);
	if (unjudged)
		untried_add("dumps", "%llu states, whose dumps only an equal second run could give",
			    unjudged);
	if (first->version == 1)
		untried_add("early_commits", "cuts between system calls, as the record is too old");
	untried_add("stores", "%s", untried_stores(first));
	if (!sweep->runner->recover)
		untried_add("recovery", "crashes during recovery (see --recover)");
	if (recovery_skipped || recovery_sampled_cuts)
		untried_add("recovery", "some states of the cuts during recovery");
	untried_add("interleavings", "other inputs, and other interleavings of threads");
}

/* The image and the device must hold the record's starting state. */
void sweep_run(struct sweep *sweep)
{
	struct points *points = &sweep->points;
	struct pass pass = { sweep, sweep->record, points };

	points_list(points, sweep->record, sweep->atomic, sweep->cut_states);
	if (sweep->only_point) {
		/* One beyond the last means the last: a power cut after the program has ended. */
		u32 index = min(sweep->only_point, points->count) - 1;

		pass.wanted = 1;
		try_batch(&pass, &index, 1);
	} else {
		points_order(points, sweep->seed);
		deadline = sweep->time_ms ? now_ms() + sweep->time_ms : 0;
		pass.wanted = min(sweep->sample ?: points->count, points->count);
		try_points(&pass);
	}
	progress_clear();
	list_untried(sweep);
}
