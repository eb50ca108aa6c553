/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _SHIM_SMP_H
#define _SHIM_SMP_H

/* Threads take turns at being one of this many CPUs. */
#define SHIM_CPUS	4

extern __thread int shim_cpu;
unsigned int shim_assign_cpu(void);

static inline unsigned int raw_smp_processor_id(void)
{
	return shim_cpu < 0 ? shim_assign_cpu() : (unsigned int)shim_cpu;
}

#endif
