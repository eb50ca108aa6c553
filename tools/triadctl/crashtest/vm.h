/* SPDX-License-Identifier: GPL-2.0 */
/* crashtest --vm: running the same command line in a QEMU guest; see vm.c. */
#ifndef _TRIADCTL_VM_H
#define _TRIADCTL_VM_H

#include "testbed.h"

/**
 * struct vm_config - what the host must know of the command line
 * @testbed: the file system, as given or as the record under --replay has it
 * @max_record: the user's limit on the record's size, or 0
 * @output: a file that the command writes through vm_output_path(), or NULL
 */
struct vm_config {
	const struct testbed_config *testbed;
	u64 max_record;
	const char *output;
};

/* On the host, run our command line in a guest and exit with its status.  In the guest, return. */
void vm_enter(const struct vm_config *config);

/* Outside such a guest, these two return @path. */
const char *vm_keep(const char *path);
const char *vm_output_path(const char *path);

#endif
