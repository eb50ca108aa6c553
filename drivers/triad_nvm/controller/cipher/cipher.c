// SPDX-License-Identifier: GPL-2.0
/* Counter-mode encryption and MACs, between a caller's buffer and a lane. */

#include <crypto/algapi.h>
#include <linux/string.h>

#include "../crypto.h"
#include "cipher.h"

#define LINE_IVS	(TRIAD_LINE_SIZE / sizeof(struct triad_iv))

/* What a line's MAC covers */
struct line_message {
	u8 text[TRIAD_LINE_SIZE];
	struct triad_iv iv;
};

static u64 iv_place(u64 page, unsigned int line, const struct triad_counter *counter)
{
	return page << TRIAD_IV_PAGE_SHIFT | line << TRIAD_IV_LINE_SHIFT |
	       counter->minor[line] << TRIAD_IV_MINOR_SHIFT;
}

static __always_inline u64 tag(const void *message, size_t len, const siphash_key_t *key)
{
	u64 mac = siphash(message, len, key);

	return mac == TRIAD_MAC_EMPTY || mac == TRIAD_MAC_LOST ? 1 : mac;
}

/*
 * Without KVM a call, a short loop, or clearing a stack variable each cost as
 * much as a line's XOR.  So what runs for each line is inlined and unrolled, and
 * the caller provides @message once for all its lines.
 */
static __always_inline u64 line_mac(const struct triad_region *region, u64 page, unsigned int line,
				    const struct triad_counter *counter, const u8 *text,
				    struct line_message *message)
{
	memcpy(message->text, text, TRIAD_LINE_SIZE);
	message->iv.major = cpu_to_le64(counter->major);
	message->iv.place = cpu_to_le64(iv_place(page, line, counter));
	return tag(message, sizeof(*message), &region->line_key[triad_key_slot(counter)]);
}

static __always_inline void xor_line(u8 *dst, const u8 *src, const u8 *pad)
{
	crypto_xor_cpy(dst, src, pad, 16);
	crypto_xor_cpy(dst + 16, src + 16, pad + 16, 16);
	crypto_xor_cpy(dst + 32, src + 32, pad + 32, 16);
	crypto_xor_cpy(dst + 48, src + 48, pad + 48, 16);
}

u64 triad_line_mac(const struct triad_region *region, u64 page, unsigned int line,
		   const struct triad_counter *counter, const u8 *text)
{
	struct line_message message;

	return line_mac(region, page, line, counter, text, &message);
}

/* What the block's slot in its parent should be */
u64 triad_block_mac(const struct triad_region *region, unsigned int level, u64 index,
		    const union triad_block *block)
{
	struct {
		union triad_block block;
		__le64 place;
	} message = { *block, cpu_to_le64(index << 8 | level) };
	unsigned int i;

	for (i = 0; i < TRIAD_ARITY; i++)
		if (block->slot[i])
			return tag(&message, sizeof(message), &region->tree_key);
	return TRIAD_MAC_EMPTY;
}

/* The pads of @lines, back to back in the lane, from one call of the cipher */
static int make_pads(const struct triad_op *op, const struct triad_counter *counter, u64 lines)
{
	struct triad_lane *lane = op->lane;
	struct triad_iv *iv = (struct triad_iv *)lane->pad;
	__le64 major = cpu_to_le64(counter->major);

	if (!lines)
		return 0;

	while (lines) {
		u64 place = iv_place(op->page, triad_take_line(&lines), counter);

		iv[0] = (struct triad_iv) { major, cpu_to_le64(place) };
		iv[1] = (struct triad_iv) { major, cpu_to_le64(place | 1) };
		iv[2] = (struct triad_iv) { major, cpu_to_le64(place | 2) };
		iv[3] = (struct triad_iv) { major, cpu_to_le64(place | 3) };
		iv += LINE_IVS;
	}
	return triad_aes_encrypt(lane->aes[op->region->id][triad_key_slot(counter)], lane->pad,
				 (u8 *)iv - lane->pad);
}

/*
 * Fill in the lane's ciphertext and MACs for @lines.  Each byte of @plain is
 * read once, so the MAC is right even if someone is storing to it.
 */
int triad_encrypt(const struct triad_op *op, const struct triad_counter *counter, u64 lines,
		  const u8 *plain, unsigned int first)
{
	struct triad_lane *lane = op->lane;
	int err = make_pads(op, counter, lines);
	const u8 *pad = lane->pad;
	struct line_message message;

	for (; !err && lines; pad += TRIAD_LINE_SIZE) {
		unsigned int line = triad_take_line(&lines);
		u8 *text = lane->text + line * TRIAD_LINE_SIZE;

		xor_line(text, plain + (line - first) * TRIAD_LINE_SIZE, pad);
		lane->macs[line] = cpu_to_le64(line_mac(op->region, op->page, line, counter, text,
							&message));
	}
	return err;
}

/* Those of @lines whose ciphertext in the lane does not match its MAC */
u64 triad_verify_lines(const struct triad_op *op, const struct triad_counter *counter, u64 lines)
{
	struct triad_lane *lane = op->lane;
	struct line_message message;
	u64 bad = 0;

	while (lines) {
		unsigned int line = triad_take_line(&lines);

		if (line_mac(op->region, op->page, line, counter,
			     lane->text + line * TRIAD_LINE_SIZE, &message) !=
		    le64_to_cpu(lane->macs[line]))
			bad |= BIT_ULL(line);
	}
	return bad;
}

/* Decrypt @lines, which are in the lane and verified. */
int triad_decrypt(const struct triad_op *op, const struct triad_counter *counter, u64 lines,
		  u8 *plain, unsigned int first)
{
	struct triad_lane *lane = op->lane;
	int err = make_pads(op, counter, lines);
	const u8 *pad = lane->pad;

	for (; !err && lines; pad += TRIAD_LINE_SIZE) {
		unsigned int line = triad_take_line(&lines);

		xor_line(plain + (line - first) * TRIAD_LINE_SIZE,
			 lane->text + line * TRIAD_LINE_SIZE, pad);
	}
	return err;
}
