/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _TRIADCTL_HOLDERS_H
#define _TRIADCTL_HOLDERS_H

#include <stdbool.h>

const char *disk_holders(const char *disk);
bool device_has_holders(void);
const char *device_holders(void);

#endif
