/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The work on each 64-byte line of a page that vector instructions speed up: computing
 * its tag (MAC), making its pad, XORing that, and copying it.  A "place" is the word that
 * binds a tag or an IV to an address.  All implementations give the same bytes, so the
 * choice may change at any moment.  The head of controller/controller.h defines the other
 * terms.
 */
#ifndef _TRIAD_SIMD_H
#define _TRIAD_SIMD_H

#include <linux/compiler.h>
#include <linux/siphash.h>
#include <linux/string.h>
#include <asm/fpu/api.h>

#include "../crypto.h"
#include "../lines.h"

#define TRIAD_BLOCK_INDEX_SHIFT	8	/* in a place, above the level */

/* What follows the 64 bytes of line i in its message; the value is how many words. */
enum triad_suffix {
	TRIAD_SUFFIX_NONE,
	TRIAD_SUFFIX_PLACE,	/* triad_block_place() */
	TRIAD_SUFFIX_IV,	/* the major, and triad_iv_place() */
};

/**
 * struct triad_batch - the messages of up to a page of lines, under one key
 * @key: for SipHash-2-4
 * @suffix: what is hashed after each line, and so which fields below a tag depends on
 * @place: of line 0, with a minor of 0
 * @major: of the page
 * @minors: one for each line of the page
 */
struct triad_batch {
	const siphash_key_t *key;
	enum triad_suffix suffix;
	u64 place;
	u64 major;
	const u8 *minors;
};

static inline u64 triad_block_place(const struct triad_batch *batch, unsigned int i)
{
	return batch->place + ((u64)i << TRIAD_BLOCK_INDEX_SHIFT);
}

static inline u64 triad_iv_place(const struct triad_batch *batch, unsigned int i)
{
	return batch->place | i << TRIAD_IV_LINE_SHIFT | batch->minors[i] << TRIAD_IV_MINOR_SHIFT;
}

/* One AES key in both forms, and a page from kmalloc() for its pads; for one user at a time */
struct triad_cipher {
	struct triad_aes *host;
	const struct triad_aes_schedule *schedule;
	u8 *pads;
};

/**
 * struct triad_simd - one implementation; its functions need triad_simd_begin()
 * @name: as in the module's parameter
 * @usable: whether the CPU has it; NULL for the one that needs no FPU
 * @hash: set tags[i] for each line i in @lines of @text.  A tag is a SipHash, or
 *	1 if that comes out as TRIAD_MAC_EMPTY or TRIAD_MAC_LOST.  A vector implementation
 *	may also set the tags of other lines in the same sectors (8 lines each).
 * @ivs: lay out the IVs of @lines back to back for the host's AES, and return their
 *	size.  NULL if there are @pads and @crypt.
 * @pads: put the pads of @lines back to back
 * @crypt: XOR @lines with their pads, in one pass.  @dst and @src begin at line
 *	@first, and do not overlap.
 * @xor: apply pads that lie back to back; bit 0 of @lines is the first line of
 *	@dst and of @src.  Each byte of @src is read once.
 * @copy: a number of whole lines, to an aligned @dst.  No store is of less than a word.
 */
struct triad_simd {
	const char *name;
	bool (*usable)(void);
	void (*hash)(const struct triad_batch *batch, const void *text, u64 lines, __le64 *tags);
	size_t (*ivs)(const struct triad_batch *batch, u64 lines, void *ivs);
	void (*pads)(const struct triad_aes_schedule *schedule, const struct triad_batch *batch,
		     u64 lines, void *pads);
	void (*crypt)(const struct triad_aes_schedule *schedule, const struct triad_batch *batch,
		      u64 lines, void *dst, const void *src, unsigned int first);
	void (*xor)(void *dst, const void *src, const void *pads, u64 lines);
	void (*copy)(void *dst, const void *src, unsigned int count);
};

extern const struct triad_simd triad_scalar, triad_avx2, triad_avx512;
extern const struct triad_simd triad_avx2_vaes, triad_avx512_vaes;
extern const struct triad_simd *triad_simd_chosen;

/* Fewer lines than a sector are not worth the FPU, or do not fill its lanes. */
static inline const struct triad_simd *triad_simd_for(const struct triad_simd *simd,
						      unsigned int count)
{
	return count < TRIAD_SECTOR_LINES ? &triad_scalar : simd;
}

static inline const struct triad_simd *triad_simd_enter(const struct triad_simd *simd)
{
	if (simd != &triad_scalar)
		kernel_fpu_begin();
	return simd;
}

/*
 * Nothing may sleep or use the host's AES until triad_simd_end().  That bounds how long
 * preemption is off: @count lines are a page at most.
 */
static inline const struct triad_simd *triad_simd_begin(unsigned int count)
{
	return triad_simd_enter(triad_simd_for(READ_ONCE(triad_simd_chosen), count));
}

static inline void triad_simd_end(const struct triad_simd *simd)
{
	if (simd != &triad_scalar)
		kernel_fpu_end();
}

/* @text and @tags have room for whole sectors, and their other tags may change. */
static inline void triad_hash_lines(const struct triad_batch *batch, const void *text, u64 lines,
				    __le64 *tags)
{
	const struct triad_simd *simd = triad_simd_begin(hweight64(lines));

	simd->hash(batch, text, lines, tags);
	triad_simd_end(simd);
}

/* The tag of line @i of @batch alone.  @suffix is the batch's, as a constant. */
static __always_inline u64 triad_tag(const struct triad_batch *batch, enum triad_suffix suffix,
				     const void *line, unsigned int i)
{
	bool iv = suffix == TRIAD_SUFFIX_IV;
	u64 first = iv ? batch->major : triad_block_place(batch, i);
	u64 second = iv ? triad_iv_place(batch, i) : 0;
	struct {
		u8 line[TRIAD_LINE_SIZE];
		__le64 suffix[2];
	} message;
	u64 hash;

	/* All of it is set at once, so that the compiler need not clear it first. */
	if (suffix != TRIAD_SUFFIX_NONE) {
		message.suffix[0] = cpu_to_le64(first);
		message.suffix[1] = cpu_to_le64(second);
		memcpy(message.line, line, TRIAD_LINE_SIZE);
		line = &message;
	}

	hash = siphash(line, TRIAD_LINE_SIZE + suffix * sizeof(u64), batch->key);
	return hash == TRIAD_MAC_EMPTY || hash == TRIAD_MAC_LOST ? 1 : hash;
}

/*
 * Recovery needs each word to be wholly old or new (persist/gate.c).  WRITE_ONCE() keeps the
 * compiler from merging these stores into REP MOVSB, which can stop after any byte.
 */
static __always_inline void triad_copy_word(void *dst, const void *src)
{
	u64 word;

	memcpy(&word, src, sizeof(word));
	WRITE_ONCE(*(u64 *)dst, word);
}

static __always_inline void triad_copy_line(void *dst, const void *src)
{
	unsigned int at;

#pragma GCC unroll 8
	for (at = 0; at < TRIAD_LINE_SIZE; at += sizeof(u64))
		triad_copy_word(dst + at, src + at);
}

void triad_aes_expand(struct triad_aes_schedule *schedule, const u8 key[TRIAD_KEY_SIZE]);
int triad_simd_pads(const struct triad_simd *simd, const struct triad_cipher *cipher,
		    const struct triad_batch *batch, u64 lines);
int triad_simd_encrypt(const struct triad_simd *simd, const struct triad_cipher *cipher,
		       const struct triad_batch *batch, u64 lines, const u8 *plain,
		       unsigned int first, u8 *text, __le64 *tags);

const struct triad_simd *triad_simd_list(unsigned int n);
int triad_simd_choose(const char *name);
int triad_simd_init(void);

#endif /* _TRIAD_SIMD_H */
