/* SPDX-License-Identifier: GPL-2.0 */
/* How the controller uses more than one CPU.  The module and tools/shim each implement it. */
#ifndef _TRIAD_PARALLEL_H
#define _TRIAD_PARALLEL_H

/*
 * Call @worker here, and meanwhile on as many other CPUs as can be had, up to
 * @most calls in all.  Each call must take work until there is none, since it
 * may be the only one.  Returns when every call has returned.
 */
void triad_run_parallel(void (*worker)(void *job), void *job, unsigned int most);

#endif /* _TRIAD_PARALLEL_H */
