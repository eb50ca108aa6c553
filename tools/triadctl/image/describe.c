// SPDX-License-Identifier: GPL-2.0
/*
 * Printing an image's structures as they are stored, for triadctl dump;
 * Documentation/format.rst explains them.  Nothing here is verified, so that it works
 * on images that the controller refuses; no field is trusted as an index.  Keys, salts
 * and the key check are left out.
 */

#include <stdio.h>

#include <controller/cipher/counter.h>
#include <controller/tree/tree.h>

#include "image.h"
#include "lib/output.h"
#include "lib/text.h"

static const struct triad_chip_state *current_state(const struct image *image)
{
	return &image->chip->state[le64_to_cpu(image->chip->state_select) & 1];
}

static void output_identity(const __le64 *magic, __le32 version, const u8 *uuid)
{
	char text[2 * TRIAD_SALT_SIZE + 1];
	unsigned int i;

	for (i = 0; i < TRIAD_SALT_SIZE; i++)
		sprintf(text + 2 * i, "%02x", uuid[i]);
	output_string("magic", format("%.8s", (const char *)magic));
	output_number("version", le32_to_cpu(version));
	output_string("uuid", text);
}

static void describe_header(const struct triad_chip_header *header)
{
	output_identity(&header->magic, header->version, header->uuid);
	output_size("size", le64_to_cpu(header->size));
	output_bool("external_key", le32_to_cpu(header->flags) & TRIAD_HEADER_EXTERNAL_KEY);
}

static void describe_state(const struct triad_chip_state *state)
{
	u32 flags = le32_to_cpu(state->flags);

	output_object("state");
	output_string("scheme", format("%.*s", TRIAD_SCHEME_NAME_SIZE, state->scheme));
	output_bool("rekeying", flags & TRIAD_STATE_REKEYING);
	output_bool("pin_top", flags & TRIAD_STATE_PIN_TOP);
	output_bool("lazy_recovery", flags & TRIAD_STATE_LAZY_RECOVERY);
	output_bool("degraded", flags & TRIAD_STATE_DEGRADED);
	output_number("key_generation", le64_to_cpu(state->generation));
	output_number("major_limit", le64_to_cpu(state->major_limit));
	output_number("dirty_slots", le32_to_cpu(state->dirty_slots));
	output_number("shadow_slots", le32_to_cpu(state->shadow_slots));
	output_close();
}

static void describe_log(const struct triad_chip *chip)
{
	unsigned int i;

	output_list("log");
	for (i = 0; i < TRIAD_LOG_SLOTS; i++) {
		const struct triad_log_slot *slot = &chip->log[i];
		u64 state = le64_to_cpu(slot->state);

		if (state == TRIAD_LOG_FREE)
			continue;
		output_object(NULL);
		output_number("slot", i);
		output_string("state", state == TRIAD_LOG_READY ? "ready" :
				       state == TRIAD_LOG_DATA ? "data" : "invalid");
		output_number("page", le64_to_cpu(slot->record.page));
		output_hex("lines", le64_to_cpu(slot->record.lines));
		output_close();
	}
	output_close();
}

/* An entry of the table of subtree roots, or 0.  A version 1 chip has no such table. */
static u64 root_entry(const struct triad_chip *chip, unsigned int slot)
{
	return le32_to_cpu(chip->header.version) > 1 ? le64_to_cpu(chip->root_entry[slot]) : 0;
}

static void describe_roots(const struct triad_chip *chip)
{
	unsigned int i;

	output_list("roots");
	for (i = 0; i < TRIAD_ROOT_SLOTS; i++) {
		u64 entry = root_entry(chip, i);

		if (!entry)
			continue;
		output_object(NULL);
		output_number("level", entry & TRIAD_ENTRY_LEVEL);
		output_number("index", entry >> TRIAD_ENTRY_INDEX_SHIFT);
		output_bool("lags", entry & TRIAD_ENTRY_FLAG);
		output_close();
	}
	output_close();
}

static void describe_damage(const struct triad_chip *chip)
{
	const struct triad_chip_damage *list = &chip->damage[le64_to_cpu(chip->damage_select) & 1];
	unsigned int i;

	output_list("known_damage");
	for (i = 0; i < min(le32_to_cpu(list->count), TRIAD_DAMAGE_RANGES); i++) {
		u64 start = le64_to_cpu(list->range[i].start);

		output_range(start * TRIAD_SECTOR_SIZE,
			     (le64_to_cpu(list->range[i].end) - start) * TRIAD_SECTOR_SIZE);
	}
	output_close();
}

/* A file that is not what the user thinks it is may have secrets anywhere. */
static void describe_chip(const struct triad_chip *chip, const struct triad_chip_state *state)
{
	u64 magic = le64_to_cpu(chip->header.magic);
	bool ours = magic == TRIAD_CHIP_MAGIC || magic == TRIAD_FORMATTING_MAGIC;

	output_object("chip");
	output_bool("recognised", ours);
	if (ours) {
		describe_header(&chip->header);
		describe_state(state);
		describe_log(chip);
		describe_roots(chip);
		describe_damage(chip);
	}
	output_close();
}

static void describe_superblock(const struct image *image, unsigned int copy)
{
	u64 offset = triad_superblock_offset(&image->geo, copy);
	const struct triad_superblock *sb = (const void *)(image->media + offset);
	bool ours = le64_to_cpu(sb->magic) == TRIAD_MEDIA_MAGIC;

	output_object(NULL);
	output_number("offset", offset);
	output_bool("recognised", ours);
	if (ours) {
		output_identity(&sb->magic, sb->version, sb->uuid);
		output_number("suite", le32_to_cpu(sb->suite));
		output_size("size", le64_to_cpu(sb->size));
		output_number("pages", le64_to_cpu(sb->pages));
	}
	output_close();
}

static void describe_geometry(const struct triad_geometry *geo)
{
	unsigned int level;

	output_object("geometry");
	output_size("size", geo->size);
	output_size("capacity", triad_capacity(geo));
	output_number("pages", geo->pages);
	output_number("data_offset", triad_line_offset(0, 0));
	output_number("mac_offset", geo->macs);
	output_number("shadow_offset", triad_shadow_offset(geo, 0));
	output_size("shadow_size", geo->shadow_slots * sizeof(__le64));
	output_number("root_level", geo->root_level);
	output_list("levels");
	for (level = 0; level < geo->root_level; level++) {
		output_object(NULL);
		output_number("level", level);
		output_number("offset", geo->offset[level]);
		output_number("blocks", geo->blocks[level]);
		output_close();
	}
	output_close();
	output_close();
}

void describe_image(const struct image *image)
{
	describe_chip(image->chip, current_state(image));
	output_list("superblocks");
	describe_superblock(image, 0);
	describe_superblock(image, 1);
	output_close();
	describe_geometry(&image->geo);
}

static void describe_counter(const union triad_block *block)
{
	struct triad_counter counter;
	const char *text = "";
	unsigned int line;

	triad_counter_unpack(&counter, block);
	output_number("major", counter.major & TRIAD_MAJOR_SERIAL);
	output_number("key_slot", triad_key_slot(&counter));
	if (output_json) {
		output_list("minors");
		for (line = 0; line < TRIAD_PAGE_LINES; line++)
			output_number(NULL, counter.minor[line]);
		output_close();
		return;
	}
	for (line = 0; line < TRIAD_PAGE_LINES; line++) {
		text = format("%s%s%u", text, *text ? " " : "", counter.minor[line]);
		if (line % 16 == 15) {
			output_string(format("minors %u-%u", line - 15, line), text);
			text = "";
		}
	}
}

static const union triad_block *find_in_chip(const struct image *image, unsigned int level,
					     u64 index)
{
	static const unsigned int first_in_top[] = { 0, 1, 1 + TRIAD_ARITY };
	bool pinned = le32_to_cpu(current_state(image)->flags) & TRIAD_STATE_PIN_TOP;
	unsigned int i, depth = image->geo.root_level - level;

	for (i = 0; i < TRIAD_ROOT_SLOTS; i++)
		if ((root_entry(image->chip, i) | TRIAD_ENTRY_FLAG) ==
		    triad_entry(level, index, true))
			return &image->chip->root_node[i];
	if (depth < (pinned ? TRIAD_TOP_LEVELS : 1))
		return &image->chip->top[first_in_top[depth] + index];
	return NULL;
}

static void describe_node(const struct image *image, u64 page, unsigned int level)
{
	const struct triad_geometry *geo = &image->geo;
	u64 index = triad_index(page, level), child = triad_index(page, level - 1);
	const union triad_block *node = find_in_chip(image, level, index);

	output_object(NULL);
	output_number("level", level);
	output_number("index", index);
	output_string("stored_in", node ? "chip" : "media");
	if (!node) {
		node = (const void *)(image->media + triad_block_offset(geo, level, index));
		output_number("offset", triad_block_offset(geo, level, index));
	}
	output_number("slot", child % TRIAD_ARITY);
	output_hex("child_mac", triad_slot(node, child));
	output_close();
}

/* Adds to an object that the caller has opened. */
void describe_page(const struct image *image, u64 page)
{
	const struct triad_geometry *geo = &image->geo;
	u64 counter = triad_block_offset(geo, 0, page);
	unsigned int level;

	output_number("number", page);
	output_number("data_offset", triad_line_offset(page, 0));
	output_number("mac_offset", triad_mac_offset(geo, page, 0));
	output_number("counter_offset", counter);
	describe_counter((const void *)(image->media + counter));
	output_list("path");
	for (level = 1; level <= geo->root_level; level++)
		describe_node(image, page, level);
	output_close();
}
