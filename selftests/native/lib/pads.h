/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The pad audit, which knows no key and no counter.
 *
 * In all that the model writes, the first half of each 16 bytes is zeros.  So
 * the first half of the ciphertext is bare pad, and names its (key, IV) pair.
 * If that is seen again with another second half, the pair has had two plaintexts.
 */
#ifndef _PADS_H
#define _PADS_H

#include "rig.h"

/*
 * Audit until the next rig_build(), with room for about @lines stores of a line.
 * A repeat fails the test, unless it is in the non-persistent region under a
 * scheme that does not promise fresh pads: then it is counted.
 */
void pads_start(size_t lines);

extern u64 pads_seen, pads_repeated;

/* For the rig */
void pads_stop(void);
void pads_see(enum triad_region_id id, u64 offset, const u8 *src, size_t len);
void pads_mark(void);
void pads_rewind(void);

#endif
