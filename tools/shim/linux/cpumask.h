/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _SHIM_CPUMASK_H
#define _SHIM_CPUMASK_H

#include <linux/smp.h>

#define num_possible_cpus()		SHIM_CPUS
#define for_each_possible_cpu(cpu)	for ((cpu) = 0; (cpu) < SHIM_CPUS; (cpu)++)

#endif
