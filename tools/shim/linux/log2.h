/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _SHIM_LOG2_H
#define _SHIM_LOG2_H

#define is_power_of_2(n)	(__builtin_popcountll(n) == 1)

#endif
