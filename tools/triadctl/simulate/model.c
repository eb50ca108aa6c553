// SPDX-License-Identifier: GPL-2.0
/*
 * Setting up the driver's real controller for a simulation, over sparse memory of this
 * process: formatting it, filling the pages that the traces touch, and choosing the
 * scheme.  The controller decides which accesses the media gets; memory.c times them.
 */

#include <string.h>
#include <unistd.h>

#include <controller/lines.h>
#include <controller/scheme.h>
#include <linux/err.h>
#include <linux/prefetch.h>
#include <shim.h>
#include <sodium.h>

#include "lib/progress.h"
#include "lib/region.h"
#include "model.h"
#include "sparse.h"

#define HUGE_PAGE	(2 * MIB)
#define PROGRESS_PAGES	4096

static const u8 zeros[TRIAD_PAGE_SIZE];
static u8 key_seed[randombytes_SEEDBYTES];

/* Nothing here is secret, and so a media trace's ciphertext is the same in every run. */
static void repeatable_keys(void *buf, size_t len)
{
	sodium_increment(key_seed, sizeof(key_seed));
	randombytes_buf_deterministic(buf, len, key_seed);
}

void model_must(int err, const char *what)
{
	if (err)
		die(err == -EINVAL || err == -EOPNOTSUPP ? EXIT_USAGE : EXIT_FAILED,
		    "cannot %s: %s", what, *shim_last_line ? shim_last_line : strerror(-err));
	*shim_last_line = '\0';
}

/* An empty device, formatted and under the default scheme */
void model_create(struct model *model, const struct settings *settings)
{
	const struct address_space *space = &settings->space;
	struct triad_config *config = &model->config;
	const struct triad_param *param;
	struct triad_tunables *tunables;
	unsigned int id, n;

	*model = (struct model) { .settings = settings };
	*config = (struct triad_config) {
		.chip = map_sparse(TRIAD_CHIP_SIZE),
		.counter_cache = settings->counter_cache,
		.tree_cache = settings->tree_cache,
	};
	for (id = 0; id < TRIAD_REGIONS; id++) {
		/* There is always a persistent region, even if no address leads to it. */
		if (id == TRIAD_VOLATILE && !space->boundary)
			continue;
		config->media[id].size = region_for(space_bytes(space, id) ?: space->capacity);
		config->media[id].base = map_sparse(config->media[id].size);
	}

	shim_log = shim_keep_last_line;
	shim_random_hook = repeatable_keys;
	memset(key_seed, 0, sizeof(key_seed));
	model->ctl = triad_create(config);
	model_must(IS_ERR(model->ctl) ? PTR_ERR(model->ctl) : 0, "build the controller");

	tunables = triad_tunables(model->ctl);
	tunables->allow_insecure = true;
	tunables->read_ns = settings->memory.read_ns + 0.5;
	tunables->write_ns = settings->memory.write_ns + 0.5;
	for (n = 0; (param = triad_list_param(n)); n++)
		if (settings->param[n] >= 0)
			model_must(triad_set_param(model->ctl, param, settings->param[n]),
				   "set a value");
	model_must(triad_power_on(model->ctl, NULL, TRIAD_FORMAT_IF_BLANK | TRIAD_KNOWN_BLANK),
		   "format");
}

void model_destroy(struct model *model)
{
	unsigned int id;

	table_clear(&model->filled);
	triad_destroy(model->ctl);
	for (id = 0; id < TRIAD_REGIONS; id++)
		if (model->config.media[id].size)
			munmap(model->config.media[id].base, model->config.media[id].size);
	munmap(model->config.chip, TRIAD_CHIP_SIZE);
}

/* Switch to the scheme that a user calls @name, and tell which that is. */
void model_choose(struct model *model, const char *name, struct triad_scheme_info *scheme)
{
	struct triad_status status;

	model_must(triad_set_scheme(model->ctl, name), "choose the scheme");
	triad_get_status(model->ctl, &status);
	*scheme = status.scheme;
}

/*
 * Return how much memory it will take to fill an array of the media that has @stride
 * bytes for each page.  Where most is used, ask for huge pages: page faults and TLB
 * misses are otherwise half of a run's time.
 */
static u64 plan_memory(const struct footprint *footprint, u8 *array, unsigned int stride)
{
	u64 i = 0, bytes = 0;

	while (i < footprint->count) {
		u64 huge = (uintptr_t)(array + footprint->pages[i] * stride) / HUGE_PAGE;
		u64 used = 0, last = 0;

		for (; i < footprint->count; i++) {
			u64 at = (uintptr_t)(array + footprint->pages[i] * stride);

			if (at / HUGE_PAGE != huge)
				break;
			used += at / TRIAD_PAGE_SIZE != last ? TRIAD_PAGE_SIZE : 0;
			last = at / TRIAD_PAGE_SIZE;
		}
		if (used >= HUGE_PAGE / 2 &&
		    !madvise((void *)(huge * HUGE_PAGE), HUGE_PAGE, MADV_HUGEPAGE))
			used = HUGE_PAGE;
		bytes += used;
	}
	return bytes;
}

static u64 plan_region(struct model *model, enum triad_region_id id,
		       const struct footprint *footprint)
{
	const struct triad_geometry *geo = triad_geometry(model->ctl, id);
	u8 *media = model->config.media[id].base;

	if (!geo->size)
		return 0;
	if (model->settings->fill) {
		madvise(media, geo->size, MADV_HUGEPAGE);
		return geo->size;
	}
	return plan_memory(footprint, media + triad_line_offset(0, 0), TRIAD_PAGE_SIZE) +
	       plan_memory(footprint, media + geo->macs, TRIAD_PAGE_LINES * TRIAD_MAC_SIZE) +
	       plan_memory(footprint, media + geo->offset[0], sizeof(union triad_block));
}

void model_fill(struct model *model, enum triad_region_id id, u64 page, u64 lines)
{
	const struct settings *settings = model->settings;

	/* A recovery may look at any line of a page. */
	if (settings->fill || settings->crash)
		lines = TRIAD_ALL_LINES;
	model_must(triad_write_lines(model->ctl, id, page, lines, zeros), "fill a page");
	if (settings->crash && !settings->fill && id == TRIAD_PERSISTENT)
		table_add(&model->filled, page, 1);
}

static void fill_region(struct model *model, enum triad_region_id id,
			const struct footprint *footprint)
{
	const struct settings *settings = model->settings;
	u64 i, count = settings->fill ? triad_geometry(model->ctl, id)->pages : footprint->count;

	for (i = 0; i < count; i++) {
		if (settings->fill)
			model_fill(model, id, i, TRIAD_ALL_LINES);
		else
			model_fill(model, id, footprint->pages[i],
				   footprint_lines(footprint, footprint->pages[i]));
		if (i % PROGRESS_PAGES == PROGRESS_PAGES - 1)
			progress("filling the device", i, count);
	}
}

static void fill_one_line(void *model, u64 page)
{
	model_fill(model, TRIAD_PERSISTENT, page, 1);
}

/*
 * Lazy recovery checks the siblings of the tree blocks above a written page, and a scheme
 * with a ->steer() (controller/scheme.h) may make subtree roots of them.  Write one line
 * below each sibling, so that it is not empty.  Returns how many lines that takes; with
 * a NULL @fill they are only counted.
 */
static u64 fill_siblings(struct model *model, const struct footprint *footprint, bool steers,
			 void (*fill)(void *model, u64 page))
{
	const struct triad_geometry *geo = triad_geometry(model->ctl, TRIAD_PERSISTENT);
	const struct settings *settings = model->settings;
	unsigned int level;
	u64 count = 0;

	if (settings->fill || !(steers || settings->lazy_recovery))
		return 0;
	for (level = !settings->lazy_recovery; level < geo->root_level; level++)
		count += footprint_siblings(footprint, geo, level, fill, model);
	return count;
}

static void check_memory(const struct settings *settings, u64 needed)
{
	u64 ram = (u64)sysconf(_SC_PHYS_PAGES) * sysconf(_SC_PAGESIZE);

	if (needed > ram)
		die(EXIT_FAILED, "this takes %s of memory, and the machine has %s; %s%s",
		    rough_size(needed), rough_size(ram), "lower --capacity",
		    settings->fill ? ", or leave out --fill" : " to fold the addresses together");
}

/*
 * A trace assumes memory that holds data, and here an empty line or node is never
 * read.  What no access reaches makes no difference to the counts, though, so
 * only the footprint is written.  model_fill() may add more afterwards.
 */
void model_prepare(struct model *model, const struct triad_scheme_info *scheme,
		   const struct footprint footprint[TRIAD_REGIONS])
{
	const struct footprint *persistent = &footprint[TRIAD_PERSISTENT];
	const struct settings *settings = model->settings;
	struct triad_ctl *ctl = model->ctl;
	unsigned int id;
	bool steers;
	u64 needed;

	/*
	 * Fill under the default scheme, unless @scheme reuses encryption pads: then the
	 * non-persistent region has another key, so @scheme must write the data itself.
	 */
	model_must(triad_set_scheme(ctl, scheme->name), "choose the scheme");
	steers = ctl->scheme->steer;
	if (scheme->guarantees & TRIAD_FRESH_PADS)
		model_must(triad_set_scheme(ctl, TRIAD_DEFAULT_SCHEME), "choose the scheme");

	/* A lone line takes a page of the host's, and so does its MAC. */
	needed = fill_siblings(model, persistent, steers, NULL) * 2 * TRIAD_PAGE_SIZE;
	for (id = 0; id < TRIAD_REGIONS; id++)
		needed += plan_region(model, id, &footprint[id]);
	check_memory(settings, needed);

	triad_tunables(ctl)->coalesce = true;
	for (id = 0; id < TRIAD_REGIONS; id++)
		fill_region(model, id, &footprint[id]);
	fill_siblings(model, persistent, steers, fill_one_line);
}

/* The scheme starts afresh, with empty caches. */
void model_switch_to(struct model *model, const struct triad_scheme_info *scheme)
{
	const struct settings *settings = model->settings;
	struct triad_ctl *ctl = model->ctl;

	triad_tunables(ctl)->coalesce = settings->coalesce;
	model_must(triad_set_option(ctl, TRIAD_STATE_PIN_TOP, settings->pin_top), "pin the top");
	model_must(triad_set_option(ctl, TRIAD_STATE_LAZY_RECOVERY, settings->lazy_recovery),
		   "turn lazy recovery on");
	model_must(triad_set_scheme(ctl, scheme->name), "choose the scheme");
	model_must(triad_drop_caches(ctl), "empty the caches");
}

/* A hint to the host's CPU, which otherwise spends a quarter of a run waiting for its DRAM */
void model_prefetch(const struct model *model, enum triad_region_id id, u64 pos)
{
	const struct triad_geometry *geo = triad_geometry(model->ctl, id);
	unsigned int line = pos % TRIAD_PAGE_SIZE / TRIAD_LINE_SIZE;
	const u8 *media = model->config.media[id].base;
	u64 page = pos / TRIAD_PAGE_SIZE;

	if (page >= geo->pages)
		return;
	prefetch(media + triad_line_offset(page, line));
	prefetch(media + triad_mac_offset(geo, page, line));
	prefetch(media + triad_block_offset(geo, 0, page));
}
