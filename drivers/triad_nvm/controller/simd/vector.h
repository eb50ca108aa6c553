/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The vector implementation of simd.h, for any width.  SipHash-2-4 has no parallelism
 * within a message, so each lane of a vector hashes another 64-byte line.
 *
 * A file that includes this has defined:
 *
 *   vec_t		a vector of u64, at any address
 *   VECTOR		the attribute that lets a function use it
 *   NAMED()		the name of a function, with the instruction set in it
 *   WAYS		how many vectors of lines the registers have room for
 *   rotl()		each word, to the left
 *   load_alternate()	16 bytes from every other line
 *   load_bytes()	a byte into each word
 *
 * The rest of the driver is compiled without vector registers, so nothing but
 * these functions touches them, and those run between triad_simd_begin() and
 * triad_simd_end().
 */
#ifndef _TRIAD_VECTOR_H
#define _TRIAD_VECTOR_H

#include "simd.h"

#define LANES		((unsigned int)(sizeof(vec_t) / sizeof(u64)))
#define LINE_VECS	(TRIAD_LINE_SIZE / sizeof(vec_t))

/* The arrays below stay in registers only if their loops are unrolled. */
#define for_each_unrolled(i, count)	_Pragma("GCC unroll 8") for ((i) = 0; (i) < (count); (i)++)

/* The words of a line's four IVs: which are places, and what each adds to the line's place */
static const u64 iv_is_place[] = { 0, ~0ULL, 0, ~0ULL, 0, ~0ULL, 0, ~0ULL };
static const u64 iv_quarter[] = { 0, 0, 0, 1, 0, 2, 0, 3 };

struct sip {
	vec_t v0, v1, v2, v3;
};

static __always_inline VECTOR vec_t load(const void *from)
{
	return *(const vec_t *)from;
}

static __always_inline VECTOR vec_t splat(u64 word)
{
	static const vec_t zero;

	return zero + word;
}

static __always_inline VECTOR vec_t splat_byte(const u8 *from)
{
	vec_t x;

	asm("vpbroadcastb %1, %0" : "=v" (x) : "m" (*from));
	return x;
}

static __always_inline VECTOR void sip_round(struct sip *s)
{
	s->v0 += s->v1;
	s->v2 += s->v3;
	s->v1 = rotl(s->v1, 13) ^ s->v0;
	s->v3 = rotl(s->v3, 16) ^ s->v2;
	s->v0 = rotl(s->v0, 32) + s->v3;
	s->v2 += s->v1;
	s->v1 = rotl(s->v1, 17) ^ s->v2;
	s->v3 = rotl(s->v3, 21) ^ s->v0;
	s->v2 = rotl(s->v2, 32);
}

/* Each round depends on the last, so WAYS independent vectors are interleaved. */
static __always_inline VECTOR void sip_rounds(struct sip *s, unsigned int rounds)
{
	unsigned int round, w;

	for_each_unrolled(round, rounds)
		for_each_unrolled(w, WAYS)
			sip_round(&s[w]);
}

static __always_inline VECTOR void absorb(struct sip *s, const vec_t *word)
{
	unsigned int w;

	for_each_unrolled(w, WAYS)
		s[w].v3 ^= word[w];
	sip_rounds(s, 2);
	for_each_unrolled(w, WAYS)
		s[w].v0 ^= word[w];
}

static __always_inline VECTOR void absorb_same(struct sip *s, u64 value)
{
	vec_t word[WAYS];
	unsigned int w;

	for_each_unrolled(w, WAYS)
		word[w] = splat(value);
	absorb(s, word);
}

/* Two words of each line */
static __always_inline VECTOR void absorb_text(struct sip *s, const void *text,
					       const unsigned int *first)
{
	vec_t low[WAYS], high[WAYS];
	unsigned int w;

	for_each_unrolled(w, WAYS) {
		const void *line = text + first[w] * TRIAD_LINE_SIZE;
		vec_t even = load_alternate(line), odd = load_alternate(line + TRIAD_LINE_SIZE);

		asm("vpunpcklqdq %2, %1, %0" : "=v" (low[w]) : "v" (even), "v" (odd));
		asm("vpunpckhqdq %2, %1, %0" : "=v" (high[w]) : "v" (even), "v" (odd));
	}
	absorb(s, low);
	absorb(s, high);
}

static __always_inline VECTOR void absorb_places(struct sip *s, const struct triad_batch *batch,
						 const unsigned int *first)
{
	static const u64 lane[] = { 0, 1, 2, 3, 4, 5, 6, 7 };
	vec_t place[WAYS];
	unsigned int w;

	for_each_unrolled(w, WAYS) {
		vec_t line = load(lane) + first[w];

		if (batch->suffix == TRIAD_SUFFIX_IV)
			place[w] = line << TRIAD_IV_LINE_SHIFT |
				   load_bytes(batch->minors + first[w]) << TRIAD_IV_MINOR_SHIFT;
		else
			place[w] = line << TRIAD_BLOCK_INDEX_SHIFT;
		place[w] += batch->place;
	}
	absorb(s, place);
}

/* Replace TRIAD_MAC_LOST and TRIAD_MAC_EMPTY by 1.  Adding 1 takes only those two to 0 and 1. */
static __always_inline VECTOR vec_t tag_of(vec_t hash)
{
	vec_t reserved = (vec_t)((hash + 1) >> 1 == 0);

	return (hash & ~reserved) | (reserved & 1);
}

/* Take the next WAYS vectors of lines that have any of @lines, and hash them. */
static __always_inline VECTOR void hash_ways(const struct triad_batch *batch, const void *text,
					     u64 *lines, __le64 *tags)
{
	const u64 *key = batch->key->key;
	unsigned int first[WAYS], w, at = 0;
	struct sip s[WAYS];

	for_each_unrolled(w, WAYS) {
		/* A way that is left over does the same as the one before. */
		if (*lines)
			at = __ffs64(*lines) / LANES * LANES;
		*lines &= ~triad_line_range(at, LANES);
		first[w] = at;

		s[w].v0 = splat(key[0] ^ SIPHASH_CONST_0);
		s[w].v1 = splat(key[1] ^ SIPHASH_CONST_1);
		s[w].v2 = splat(key[0] ^ SIPHASH_CONST_2);
		s[w].v3 = splat(key[1] ^ SIPHASH_CONST_3);
	}

	for (at = 0; at < TRIAD_LINE_SIZE; at += 2 * sizeof(u64))
		absorb_text(s, text + at, first);
	if (batch->suffix == TRIAD_SUFFIX_IV)
		absorb_same(s, batch->major);
	if (batch->suffix != TRIAD_SUFFIX_NONE)
		absorb_places(s, batch, first);
	absorb_same(s, (u64)(TRIAD_LINE_SIZE + batch->suffix * sizeof(u64)) << 56);

	for_each_unrolled(w, WAYS)
		s[w].v2 ^= 0xff;
	sip_rounds(s, 4);
	for_each_unrolled(w, WAYS)
		*(vec_t *)&tags[first[w]] = tag_of(s[w].v0 ^ s[w].v1 ^ s[w].v2 ^ s[w].v3);
}

static VECTOR void NAMED(hash)(const struct triad_batch *batch, const void *text, u64 lines,
			       __le64 *tags)
{
	while (lines)
		hash_ways(batch, text, &lines, tags);
}

static VECTOR size_t NAMED(ivs)(const struct triad_batch *batch, u64 lines, void *ivs)
{
	vec_t places = load(iv_is_place), *iv = ivs;
	vec_t page = (~places & batch->major) | (places & batch->place);
	const u8 *minors = batch->minors;
	unsigned int line, run, i;

	while (lines) {
		vec_t at;

		run = triad_take_run(&lines, &line);
		for (at = page | (places & line << TRIAD_IV_LINE_SHIFT); run--; line++) {
			vec_t minor = splat_byte(minors + line) << TRIAD_IV_MINOR_SHIFT;

			minor &= places & TRIAD_MINOR_MAX << TRIAD_IV_MINOR_SHIFT;
			for_each_unrolled(i, LINE_VECS)
				*iv++ = at | minor | load(iv_quarter + i * LANES);
			at += places & 1 << TRIAD_IV_LINE_SHIFT;
		}
	}
	return (void *)iv - ivs;
}

static VECTOR void NAMED(xor)(void *dst, const void *src, const void *pads, u64 lines)
{
	const vec_t *pad = pads;
	unsigned int i;

	while (lines) {
		size_t at = triad_take_line(&lines) * TRIAD_LINE_SIZE;
		const vec_t *from = src + at;
		vec_t *to = dst + at;

		for_each_unrolled(i, LINE_VECS)
			to[i] = from[i] ^ *pad++;
	}
}

static VECTOR void NAMED(copy)(void *dst, const void *src, unsigned int count)
{
	const vec_t *from = src;
	unsigned int i;
	vec_t *to = dst;

	while (count--)
		for_each_unrolled(i, LINE_VECS)
			*to++ = *from++;
}

#endif /* _TRIAD_VECTOR_H */
