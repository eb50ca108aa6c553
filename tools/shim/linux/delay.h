/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _SHIM_DELAY_H
#define _SHIM_DELAY_H

void ndelay(unsigned long ns);

#endif
