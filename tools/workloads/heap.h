/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A stand-in's memory: 64-bit words in the non-persistent region.
 *
 * In a run they are reached through a small write-back cache, which plays the
 * CPU's.  In the other phases they are an image in ordinary memory: a set-up's
 * goes to the device at the end, and a check's is compared with it.
 */
#ifndef _HEAP_H
#define _HEAP_H

#include "workload.h"

#define HEAP_BYTES	(32 << 20)
#define HEAP_WORDS	(HEAP_BYTES / 8)

extern const struct medium heap_medium;

uint64_t heap_load(struct job *job, uint64_t word);
void heap_store(struct job *job, uint64_t word, uint64_t value);
void heap_flush(struct job *job);
bool heap_matches_image(struct job *job);

#endif
