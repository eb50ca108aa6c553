// SPDX-License-Identifier: GPL-2.0
/* Attacks on more than one block: whole paths, old images, and known plaintext. */

#include "model.h"
#include "pads.h"
#include "test.h"

static struct model model;

/* Call @run on a device in use, for each scheme and each set of stored options. */
static void in_every_setup(u64 size, void (*run)(unsigned int options, bool crash))
{
	struct triad_scheme_info scheme;
	unsigned int n, options, crash;

	for (n = 0; rig_scheme(size, n, &scheme); n++) {
		for (options = 0; options < RIG_OPTIONS; options += PIN_TOP) {
			for (crash = 0; crash < 2; crash++) {
				if (!begin_case("%s,%s,%s", scheme.name, rig_options_name(options),
						crash ? "crashed" : "off"))
					continue;
				rig_start(size, &default_caches, scheme.name, options);
				pads_start(2048);
				model_init(&model, P);
				model_fill(&model);
				expect_ok(triad_drop_caches(rig.ctl));
				run(options, crash);
			}
		}
	}
}

static void stop(bool crash)
{
	if (crash)
		triad_crash(rig.ctl);
	else
		expect_ok(triad_power_off(rig.ctl));
}

static void destroy_path(unsigned int options, bool crash)
{
	unsigned int level, top = rig.geo[P].root_level - 1;
	u64 span, pos = model.page[0].number * PAGE;

	expect_ok(model_write(&model, &model.page[0], 1));
	stop(crash);
	for (level = 0; level <= top; level++)
		rig_destroy(P, rig_level_name(level), pos);

	/* The loss ends at the first node in the chip: it is one of that node's slots. */
	if (options & PIN_TOP)
		top -= TRIAD_TOP_LEVELS - 1;
	span = triad_first_page(top, 1) * PAGE;
	model_excuse(&model, pos - pos % span, span);

	rig_recover();
	model_check(&model);
	expect_eq(rig_damage(P), span);
	check_listing(P);

	/* A write into the hole gives back that much and no more. */
	expect_ok(model_write(&model, &model.page[1], TRIAD_ALL_LINES));
	triad_crash(rig.ctl);
	expect_eq(rig_recover(), TRIAD_RESULT_DAMAGED);
	expect_eq(rig_damage(P), span - PAGE);
	model_check(&model);
}

TEST(attack_whole_path)
{
	in_every_setup(SMALL_REGION, destroy_path);
}

static void roll_back(unsigned int options, bool crash)
{
	u8 *old = rig_copy_media(), *right;
	struct model whole;

	model_fill(&model);
	stop(crash);
	whole = model;
	right = rig_copy_media();

	/* Only the chip can tell, and lazy recovery may leave that to the first read. */
	rig_put_media(old);
	expect(rig_recover() == TRIAD_RESULT_DAMAGED || options & LAZY);
	model_excuse_all(&model);
	model_check(&model);
	for_each_page(&model)
		expect_eq(page->lost, TRIAD_ALL_LINES);
	rig_scrub(P);
	stop(crash);

	rig_put_media(right);
	free(right);
	free(old);
	if (crash && !(rig.guarantees & TRIAD_KEEPS_WRITES))
		return;
	expect(rig_recover() != TRIAD_RESULT_DAMAGED);
	expect(!rig_degraded());
	model_check(&whole);
}

TEST(attack_old_media_then_the_right_one)
{
	in_every_setup(SMALL_REGION, roll_back);
}

/* The write that the crash cut short is replayed, but at first onto the wrong media. */
TEST(attack_old_media_with_a_log_to_replay)
{
	struct model before;
	u8 *old, *right;
	u64 after = 0;
	int err;

	rig_start(SMALL_REGION, &default_caches, TRIAD_DEFAULT_SCHEME, 0);
	model_init(&model, P);
	model_fill(&model);
	old = rig_copy_media();
	model_fill(&model);
	stop(false);
	before = model;
	rig_mark();

	do {
		set_context("crash after store %llu", ++after);
		rig_rewind();
		rig_recover();
		model = before;
		triad_crash_after(rig.ctl, after, 0);
		err = model_write(&model, &model.page[0], 1);
		triad_crash_after(rig.ctl, 0, 0);
		right = rig_copy_media();

		rig_put_media(old);
		expect_eq(rig_recover(), TRIAD_RESULT_DAMAGED);
		stop(false);
		rig_put_media(right);
		free(right);
		expect(rig_recover() != TRIAD_RESULT_DAMAGED);
		model_check(&model);

		rig_recover();
		expect_eq(rig_recovery().log_replays, 0);
	} while (err);
	free(old);
}

TEST(attack_old_media_while_running)
{
	static u8 old[SMALL_REGION];
	unsigned int id, drop;

	for (id = 0; id < TRIAD_REGIONS; id++) {
		for (drop = 0; drop < 2; drop++) {
			rig_start(SMALL_REGION, &default_caches, "strict", 0);
			model_init(&model, id);
			model_fill(&model);
			memcpy(old, rig_media(id), sizeof(old));
			model_fill(&model);
			if (drop)
				expect_ok(triad_drop_caches(rig.ctl));

			rig_poke(rig_media(id), old, sizeof(old));
			model_excuse_all(&model);
			model_check(&model);
			for_each_page(&model)
				expect_eq(page->lost, TRIAD_ALL_LINES);
		}
	}
}

/*
 * The paper's attack.  Write a known line to the non-persistent region and take
 * its pad from the media; crash; XOR it with what the next user writes there.
 */
static bool secret_is_recovered(const char *scheme)
{
	static const u8 known[LINE] = "anyone may write this";
	static const u8 secret[LINE] = "the next user's password";
	u8 guess[LINE], *text;
	unsigned int i;

	rig_start(SMALL_REGION, &default_caches, scheme, 0);
	text = rig_locate(V, "data", 0, NULL);
	expect_ok(triad_write(rig.ctl, V, 0, known, LINE));
	for (i = 0; i < LINE; i++)
		guess[i] = text[i] ^ known[i];

	triad_crash(rig.ctl);
	rig_recover();
	expect_ok(triad_write(rig.ctl, V, 0, secret, LINE));
	for (i = 0; i < LINE; i++)
		guess[i] ^= text[i];
	return !memcmp(guess, secret, LINE);
}

TEST(attack_known_plaintext)
{
	struct triad_scheme_info scheme;
	unsigned int n;

	expect(secret_is_recovered("selective"));
	expect(!secret_is_recovered(TRIAD_DEFAULT_SCHEME));
	for (n = 0; rig_scheme(SMALL_REGION, n, &scheme); n++)
		if (scheme.guarantees & TRIAD_FRESH_PADS)
			check(!secret_is_recovered(scheme.name), "%s gave it away", scheme.name);
}
