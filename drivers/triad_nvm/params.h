/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _TRIAD_PARAMS_H
#define _TRIAD_PARAMS_H

#include "controller/controller.h"

/* The module's parameters, which Documentation/ABI/ describes */
struct triad_params {
	char *scheme;
	char *persistent;
	char *nonpersistent;
	char *processor;
	char *key;
	bool carve;
	bool format;
	bool format_volatile;
	bool allow_insecure;
	struct triad_cache_config counter_cache;
	struct triad_cache_config tree_cache;
	unsigned int probe_slots;
};

#endif /* _TRIAD_PARAMS_H */
