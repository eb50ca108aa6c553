/* SPDX-License-Identifier: GPL-2.0 */
/* A hash table from numbers to numbers; see table.c.  All zeros is an empty one. */
#ifndef _TRIADCTL_TABLE_H
#define _TRIADCTL_TABLE_H

#include <linux/types.h>

/* An entry is in use if @value is not 0. */
struct table_entry {
	u64 key;
	u64 value;
};

/* @entries has room for @size, a power of two, of which @count are in use. */
struct table {
	struct table_entry *entries;
	u64 size;
	u64 count;
};

u64 table_get(const struct table *table, u64 key);
u64 table_add(struct table *table, u64 key, u64 amount);
void table_clear(struct table *table);

#endif
