/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _TRIADCTL_KEYFILE_H
#define _TRIADCTL_KEYFILE_H

#include <triad_nvm/format.h>

void read_key_file(const char *path, u8 key[TRIAD_KEY_SIZE]);

#endif
