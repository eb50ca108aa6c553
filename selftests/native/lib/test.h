/* SPDX-License-Identifier: GPL-2.0 */
/* Declaring tests.  Each runs in a process of its own, and passes by returning. */
#ifndef _TEST_H
#define _TEST_H

#include "check.h"

void add_test(const char *name, void (*run)(void));

#define TEST(name)							\
	static void test_##name(void);					\
	static void __attribute__((constructor)) add_##name(void)	\
	{								\
		add_test(#name, test_##name);				\
	}								\
	static void test_##name(void)

/*
 * Name the next case of a test, and tell whether to run it.  The random numbers
 * start again from the seed and the name, so a case runs alone as it does in turn.
 */
__printf(1, 2) bool begin_case(const char *fmt, ...);

/* False when one case was asked for, so that totals mean nothing */
bool all_cases(void);

extern bool soaking;

#endif
