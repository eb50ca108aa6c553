// SPDX-License-Identifier: GPL-2.0
/* Changing the persistent keys.  The crash sweep interrupts it at every store. */

#include "model.h"
#include "pads.h"
#include "test.h"

static struct model model;

static void start(void)
{
	rig_start(SMALL_REGION, &default_caches, "triad-2", 0);
	pads_start(8192);
	model_init(&model, P);
	model_fill(&model);
}

static bool rekeying(void)
{
	return rig_status().flags & TRIAD_STATE_REKEYING;
}

TEST(rekey_changes_every_line)
{
	u8 salt[TRIAD_SALT_SIZE], *old;
	unsigned int round;
	u64 pos;

	start();
	for (round = 0; round < 3; round++) {
		old = rig_copy_media();
		memcpy(salt, rig_chip_state()->salt[round % 2], sizeof(salt));

		expect_ok(triad_rekey_start(rig.ctl));
		expect_eq(triad_rekey_start(rig.ctl), -EBUSY);
		expect_ok(rig_finish_rekey());
		expect(!rekeying());
		expect_eq(rig_status().key_generation, round + 1);

		expect(!memmem(rig.chip, TRIAD_CHIP_SIZE, salt, sizeof(salt)));
		for_each_page(&model)
			for (pos = 0; pos < PAGE; pos += LINE) {
				u64 offset = triad_line_offset(page->number, 0) + pos;

				expect(memcmp(old + offset, rig_media(P) + offset, LINE));
			}
		free(old);
		model_check(&model);
	}
	triad_crash(rig.ctl);
	expect_eq(rig_recover(), TRIAD_RESULT_CLEAN);
	model_check(&model);
}

TEST(rekey_resumes)
{
	u64 written;

	start();
	written = rig_stat(P, TRIAD_STAT_WRITES + TRIAD_DATA);
	expect_ok(triad_rekey_start(rig.ctl));
	while (rig_status().rekey_pos < 100 * PAGE)
		expect_eq(triad_rekey_step(rig.ctl), 1);
	written = rig_stat(P, TRIAD_STAT_WRITES + TRIAD_DATA) - written;

	rig_replace(&default_caches);
	expect_eq(rig_recover(), TRIAD_RESULT_CLEAN);
	expect(rekeying());
	model_check(&model);

	/* No page is done twice. */
	expect_ok(rig_finish_rekey());
	written += rig_stat(P, TRIAD_STAT_WRITES + TRIAD_DATA);
	expect_eq(written, MODEL_PAGES * TRIAD_PAGE_LINES);
	expect(!rekeying());
	model_check(&model);
}

TEST(rekey_pauses_on_the_wrong_media)
{
	u8 *old, *right;

	start();
	old = rig_copy_media();
	model_fill(&model);
	expect_ok(triad_rekey_start(rig.ctl));
	expect_ok(triad_power_off(rig.ctl));
	right = rig_copy_media();

	rig_put_media(old);
	expect_eq(rig_recover(), TRIAD_RESULT_DAMAGED);
	expect_eq(triad_rekey_step(rig.ctl), 0);
	expect(rekeying());
	expect_ok(triad_power_off(rig.ctl));

	rig_put_media(right);
	expect_eq(rig_recover(), TRIAD_RESULT_CLEAN);
	expect_ok(rig_finish_rekey());
	expect(!rekeying());
	model_check(&model);

	/* Asked again, it gives up what it cannot verify, and then draws keys of its own. */
	expect_ok(triad_rekey_start(rig.ctl));
	expect_ok(triad_power_off(rig.ctl));
	rig_put_media(old);
	expect_eq(rig_recover(), TRIAD_RESULT_DAMAGED);
	expect_eq(triad_rekey_step(rig.ctl), 0);
	expect_ok(triad_rekey_start(rig.ctl) ?: rig_finish_rekey());
	expect(!rekeying());
	expect_eq(rig_status().key_generation, 3);
	free(right);
	free(old);
}

static void take_a_major(void)
{
	expect_ok(model_zero(&model, model.page[0].number * PAGE, PAGE));
	expect_ok(model_write(&model, &model.page[0], TRIAD_ALL_LINES));
}

TEST(rekey_on_major_overflow)
{
	unsigned int crash;

	for (crash = 0; crash < 2; crash++) {
		start();
		expect_eq(triad_raise_major(rig.ctl, 1), -ERANGE);
		expect_eq(triad_raise_major(rig.ctl, TRIAD_MAJOR_REKEY + 1), -ERANGE);
		expect_ok(triad_raise_major(rig.ctl, TRIAD_MAJOR_REKEY - 1));

		take_a_major();
		expect_eq(rig.events[TRIAD_EVENT_REKEY_DUE], 0);
		expect_eq(triad_rekey_step(rig.ctl), 0);
		take_a_major();
		expect_eq(rig.events[TRIAD_EVENT_REKEY_DUE], 1);

		if (crash) {
			triad_crash(rig.ctl);
			rig_recover();
		}
		expect_ok(rig_finish_rekey());
		expect_eq(rig_status().key_generation, 1);
		expect_eq(rig_status().next_major, MODEL_PAGES + 1);
		model_check(&model);
	}
}

/*
 * A page that misses two rekeys has the current slot in its major again, with a
 * serial number that the new key may yet hand out.
 */
TEST(rekey_page_left_behind)
{
	struct model_page *page = &model.page[MODEL_PAGES - 1];
	u8 saved[LINE], *counter;
	unsigned int i;

	start();
	expect_ok(triad_drop_caches(rig.ctl));
	counter = rig_locate(P, "counter", page->number * PAGE, NULL);
	memcpy(saved, counter, LINE);
	rig_flip(counter, LINE);
	model_excuse(&model, page->number * PAGE, PAGE);
	for (i = 0; i < 2; i++)
		expect_ok(triad_rekey_start(rig.ctl) ?: rig_finish_rekey());

	rig_poke(counter, saved, LINE);
	model_check(&model);
	expect_eq(page->lost, TRIAD_ALL_LINES);
	for (i = 0; i < 3; i++) {
		expect_ok(model_write(&model, page, 1));
		expect_ok(model_write(&model, page, 1));
		model_check(&model);
		expect_ok(model_zero(&model, page->number * PAGE, PAGE));
	}
}
