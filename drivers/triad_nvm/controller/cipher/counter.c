// SPDX-License-Identifier: GPL-2.0
/*
 * Split counters, which make each encryption pad unique.  A page has a 64-bit major,
 * and a 7-bit minor for each of its 64 lines, packed into one counter block.  A write
 * raises its lines' minors; when one would overflow, the page gets a new major.
 *
 * No pad repeats because a minor only rises under its major, and a major is handed out
 * once per key.  Majors come from one rising serial number for the region, not from the
 * page's last major, which a discard or an attacker can erase.  The head of
 * controller/controller.h defines the terms.
 */

#include <linux/kernel.h>
#include <linux/string.h>

#include "../persist/chip.h"
#include "counter.h"

/* Serial numbers that one store to the chip reserves; a crash skips the rest. */
#define MAJOR_BATCH	65536

/* Minors are handled eight at a time: 7 bytes packed, and 8 unpacked. */
#define GROUP		8
#define GROUP_BYTES	TRIAD_MINOR_BITS
#define EACH_BYTE(x)	(0x0101010101010101ULL * (x))

static u64 load_word(const void *bytes)
{
	__le64 word;

	memcpy(&word, bytes, sizeof(word));
	return le64_to_cpu(word);
}

static void store_word(void *bytes, u64 value)
{
	__le64 word = cpu_to_le64(value);

	memcpy(bytes, &word, sizeof(word));
}

/* A packed group is the top 7 bytes of the word at this offset in the block. */
static size_t group_offset(unsigned int group)
{
	return offsetof(union triad_block, minors) + group * GROUP_BYTES - 1;
}

void triad_counter_unpack(struct triad_counter *counter, const union triad_block *block)
{
	unsigned int i;

	counter->major = le64_to_cpu(block->major);
	for (i = 0; i < TRIAD_PAGE_LINES / GROUP; i++) {
		u64 x = load_word((const u8 *)block + group_offset(i)) >> 8;

		/* Move apart the halves, then the quarters, then the eighths. */
		x = (x & 0x000000000fffffffULL) | (x & 0x00fffffff0000000ULL) << 4;
		x = (x & 0x00003fff00003fffULL) | (x & 0x0fffc0000fffc000ULL) << 2;
		x = (x & 0x007f007f007f007fULL) | (x & 0x3f803f803f803f80ULL) << 1;
		store_word(&counter->minor[i * GROUP], x);
	}
}

void triad_counter_pack(union triad_block *block, const struct triad_counter *counter)
{
	unsigned int i = TRIAD_PAGE_LINES / GROUP;

	/* Backwards, since each store overwrites the byte before its group. */
	while (i--) {
		u64 x = load_word(&counter->minor[i * GROUP]);

		x = (x & 0x007f007f007f007fULL) | (x & 0x7f007f007f007f00ULL) >> 1;
		x = (x & 0x00003fff00003fffULL) | (x & 0x3fff00003fff0000ULL) >> 2;
		x = (x & 0x000000000fffffffULL) | (x & 0x0fffffff00000000ULL) >> 4;
		store_word((u8 *)block + group_offset(i), x << 8);
	}
	block->major = cpu_to_le64(counter->major);
}

/* The lines whose minor is @minor */
u64 triad_counter_lines_at(const struct triad_counter *counter, u8 minor)
{
	unsigned int i;
	u64 lines = 0;

	for (i = 0; i < TRIAD_PAGE_LINES; i += GROUP) {
		u64 x = load_word(&counter->minor[i]) ^ EACH_BYTE(minor);

		/* Adding 127 carries into a byte's top bit unless it is 0. */
		x = (~(x + EACH_BYTE(0x7f)) & EACH_BYTE(0x80)) >> 7;
		/* The product gathers each byte's low bit in the top byte. */
		lines |= (x * 0x0102040810204080ULL) >> 56 << i;
	}
	return lines;
}

/* None of @lines may be at TRIAD_MINOR_MAX. */
void triad_counter_advance(struct triad_counter *counter, u64 lines)
{
	u8 *minor = counter->minor;

	for (; lines; lines >>= GROUP, minor += GROUP) {
		/* Byte n keeps bit n, and adding 127 carries that into its top bit. */
		u64 x = EACH_BYTE(lines & 0xff) & 0x8040201008040201ULL;

		if (x)
			store_word(minor, load_word(minor) +
					  ((x + EACH_BYTE(0x7f)) >> 7 & EACH_BYTE(1)));
	}
}

static int take_serial(struct triad_region *region, u64 *serial)
{
	struct triad_ctl *ctl = region->ctl;

	*serial = region->next_major;
	if (*serial > TRIAD_MAJOR_SERIAL - MAJOR_BATCH)
		return -ENOSPC;
	WRITE_ONCE(region->next_major, *serial + 1);

	if (!triad_is_persistent(region))
		return 0;
	if (*serial >= le64_to_cpu(ctl->state.major_limit)) {
		ctl->state.major_limit = cpu_to_le64(*serial + MAJOR_BATCH);
		triad_chip_commit_state(ctl);
	}
	/* Ask for a rekey halfway, so that numbers are left for writes until it starts. */
	if (*serial >= TRIAD_MAJOR_REKEY)
		triad_notify(ctl, TRIAD_EVENT_REKEY_DUE);
	return 0;
}

/* Start afresh under a new major, with @lines written and the rest zeros. */
int triad_counter_renew(struct triad_region *region, struct triad_counter *counter, u64 lines)
{
	u64 serial;
	int err;

	mutex_lock(&region->ctl->meta_lock);
	err = take_serial(region, &serial);
	mutex_unlock(&region->ctl->meta_lock);
	if (err)
		return err;

	counter->major = (u64)region->key_slot << TRIAD_MAJOR_SLOT_SHIFT | serial;
	memset(counter->minor, 0, sizeof(counter->minor));
	triad_counter_advance(counter, lines);
	return 0;
}

/* Skip serial numbers, so that a test can reach the rekey that their exhaustion causes. */
int triad_raise_major(struct triad_ctl *ctl, u64 next)
{
	struct triad_region *region = &ctl->region[TRIAD_PERSISTENT];
	int err = triad_quiesce(ctl);

	if (err)
		return err;
	if (next < region->next_major || next > TRIAD_MAJOR_REKEY)
		return triad_resume(ctl, -ERANGE);

	WRITE_ONCE(region->next_major, next);
	return triad_resume(ctl, 0);
}
