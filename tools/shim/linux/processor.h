/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _SHIM_PROCESSOR_H
#define _SHIM_PROCESSOR_H

#define cpu_relax()	__builtin_ia32_pause()

#endif
