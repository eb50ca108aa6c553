// SPDX-License-Identifier: GPL-2.0
/* A module that does nothing but WARN, for scripts/vm to notice. */

#include <linux/module.h>

static int __init warn_init(void)
{
	WARN_ON(1);
	return 0;
}
module_init(warn_init);

MODULE_DESCRIPTION("Trigger a WARN");
MODULE_LICENSE("GPL");
