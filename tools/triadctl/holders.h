/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _TRIADCTL_HOLDERS_H
#define _TRIADCTL_HOLDERS_H

const char *device_holders(void);

#endif
