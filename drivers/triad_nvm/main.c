// SPDX-License-Identifier: GPL-2.0
/*
 * Parameters, loading and unloading of triad_nvm, which emulates an encrypting, integrity-
 * protecting NVM controller (Triad-NVM) in reserved RAM.  Loading creates the one emulated
 * machine (device.c), its sysfs and debugfs files (controls/) and its disks (block.c).
 */

#include <linux/module.h>
#include <linux/string.h>
#include <linux/sysfs.h>
#include <asm/cpufeature.h>
#include <xen/xen.h>

#include "block.h"
#include "controller/simd/simd.h"
#include "controls/debugfs.h"
#include "controls/nvm_watch.h"
#include "controls/sysfs.h"
#include "parse.h"

static struct triad_params params = {
	.scheme		= TRIAD_DEFAULT_SCHEME,
	.counter_cache	= { TRIAD_CACHE_BYTES, TRIAD_CACHE_WAYS },
	.tree_cache	= { TRIAD_CACHE_BYTES, TRIAD_CACHE_WAYS },
	.probe_slots	= 256,
};

static int set_uint(int (*parse)(const char *text, u64 *value), const char *text, void *field)
{
	u64 value;

	if (parse(text, &value) || value > UINT_MAX)
		return -EINVAL;
	*(unsigned int *)field = value;
	return 0;
}

static int set_number(const char *text, const struct kernel_param *param)
{
	return set_uint(triad_parse_number, text, param->arg);
}

static int set_size(const char *text, const struct kernel_param *param)
{
	return set_uint(triad_parse_size, text, param->arg);
}

static int set_simd(const char *text, const struct kernel_param *param)
{
	char name[32];

	if (strscpy(name, skip_spaces(text), sizeof(name)) < 0)
		return -EINVAL;
	return triad_simd_choose(strim(name));
}

static int get_simd(char *buf, const struct kernel_param *param)
{
	return sysfs_emit(buf, "%s\n", READ_ONCE(triad_simd_chosen)->name);
}

enum { STORES_AUTO, STORES_PLAIN, STORES_NONTEMPORAL };

static const char *const store_names[] = { "auto", "plain", "nontemporal" };
static int stores = STORES_AUTO;

static int set_stores(const char *text, const struct kernel_param *param)
{
	int found = sysfs_match_string(store_names, text);

	if (found < 0) {
		pr_err("stores cannot be \"%s\"; choose from auto, plain, nontemporal\n", text);
		return found;
	}
	stores = found;
	return 0;
}

static int get_stores(char *buf, const struct kernel_param *param)
{
	return sysfs_emit(buf, "%s\n", store_names[stores]);
}

/* Resetting a guest keeps the CPU's caches, but resetting Xen's dom0 resets the real machine. */
static bool reset_keeps_caches(void)
{
	return boot_cpu_has(X86_FEATURE_HYPERVISOR) && !xen_initial_domain();
}

static const struct kernel_param_ops stores_ops = { .set = set_stores, .get = get_stores };
static const struct kernel_param_ops simd_ops = { .set = set_simd, .get = get_simd };
static const struct kernel_param_ops number_ops = { .set = set_number, .get = param_get_uint };
static const struct kernel_param_ops size_ops = { .set = set_size, .get = param_get_uint };

/* The kernel makes a macro of this keyword, which is a parameter's name here. */
#undef inline

module_param_named(scheme, params.scheme, charp, 0444);
MODULE_PARM_DESC(scheme, "none, strict, triad-N, selective, osiris, osiris-N, anubis, amnt or bmf (default triad-2)");
module_param_named(format, params.format, bool, 0444);
MODULE_PARM_DESC(format, "Format even if media or chip is not blank");
module_param_named(format_volatile, params.format_volatile, bool, 0444);
MODULE_PARM_DESC(format_volatile, "Take over the non-persistent range even if it is not blank");
module_param_named(persistent, params.persistent, charp, 0444);
MODULE_PARM_DESC(persistent, "SIZE@ADDR of the persistent region (default: the ! range)");
module_param_named(volatile, params.nonpersistent, charp, 0444);
MODULE_PARM_DESC(volatile, "SIZE@ADDR of the non-persistent region, or none (default: the $ range below)");
module_param_named(processor, params.processor, charp, 0444);
MODULE_PARM_DESC(processor, "SIZE@ADDR of the chip and the DAX cache (default: the $ range above)");
module_param_named(inline, params.carve, bool, 0444);
MODULE_PARM_DESC(inline, "Carve the processor from the persistent range");
module_param_named(key, params.key, charp, 0444);
MODULE_PARM_DESC(key, "Master key in the keyring: logon:DESCRIPTION or user:DESCRIPTION");
module_param_named(allow_insecure, params.allow_insecure, bool, 0644);
MODULE_PARM_DESC(allow_insecure, "Permit schemes that repeat pads");
module_param_cb(counter_cache_bytes, &size_ops, &params.counter_cache.bytes, 0444);
MODULE_PARM_DESC(counter_cache_bytes, "Size of the counter cache (default 131072)");
module_param_cb(counter_cache_ways, &number_ops, &params.counter_cache.ways, 0444);
MODULE_PARM_DESC(counter_cache_ways, "Ways of the counter cache (default 8)");
module_param_cb(tree_cache_bytes, &size_ops, &params.tree_cache.bytes, 0444);
MODULE_PARM_DESC(tree_cache_bytes, "Size of the tree cache (default 131072)");
module_param_cb(tree_cache_ways, &number_ops, &params.tree_cache.ways, 0444);
MODULE_PARM_DESC(tree_cache_ways, "Ways of the tree cache (default 8)");
module_param_cb(simd, &simd_ops, NULL, 0644);
MODULE_PARM_DESC(simd, "Code for tags and pads: scalar, avx2, avx512, avx2-vaes, avx512-vaes, or auto for the fastest (default)");
module_param_cb(stores, &stores_ops, NULL, 0444);
MODULE_PARM_DESC(stores, "Stores to media and chip: plain, nontemporal, or auto for plain ones only in a guest (default)");
module_param_cb(probe_slots, &number_ops, &params.probe_slots, 0444);
MODULE_PARM_DESC(probe_slots, "Has no effect");

static struct triad_dev *triad0;

static int __init triad_init(void)
{
	int err;

	/* The simd parameter is already writable in sysfs, so keep set_simd() out. */
	kernel_param_lock(THIS_MODULE);
	err = triad_simd_init();
	kernel_param_unlock(THIS_MODULE);
	if (err)
		return err;

	if (stores == STORES_AUTO)
		stores = reset_keeps_caches() ? STORES_PLAIN : STORES_NONTEMPORAL;
	params.nontemporal = stores == STORES_NONTEMPORAL;

	triad0 = triad_dev_create(&params);
	if (IS_ERR(triad0))
		return PTR_ERR(triad0);

	/* The disks come last, so that all else is there when udev sees them. */
	err = triad_sysfs_add(triad0);
	if (err)
		goto destroy;
	triad_debugfs_add(triad0);
	err = triad_disks_add(triad0);
	if (err)
		goto remove_controls;
	if (triad0->dax)
		triad_watch_register(triad0->dax);
	return 0;

remove_controls:
	triad_debugfs_remove(triad0);
	triad_sysfs_remove(triad0);
destroy:
	triad_dev_destroy(triad0);
	return err;
}
module_init(triad_init);

static void __exit triad_exit(void)
{
	triad_watch_unregister();
	triad_disks_remove(triad0);
	triad_debugfs_remove(triad0);
	triad_sysfs_remove(triad0);
	triad_dev_destroy(triad0);
}
module_exit(triad_exit);

MODULE_DESCRIPTION("Emulator of the Triad-NVM secure memory controller");
MODULE_LICENSE("GPL");
/* Early in a boot udev has yet to load AES-NI, and the generic AES would be used for good. */
MODULE_SOFTDEP("pre: aesni-intel");
