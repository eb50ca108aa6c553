// SPDX-License-Identifier: GPL-2.0
/*
 * The life of the emulated machine: load, crash, recovery, sleep, reboot and unload.
 * This puts the memory ranges (layout.c), the controller and the DAX cache together, and
 * gives the controller its power and its key.
 */

#include <linux/reboot.h>
#include <linux/slab.h>
#include <linux/string.h>
#include <linux/suspend.h>

#include "compat.h"
#include "device.h"
#include "hooks/hooks.h"
#include "keyring.h"

static void notify(void *owner, enum triad_event event)
{
	struct triad_dev *dev = owner;

	if (event == TRIAD_EVENT_CRASHED)
		queue_work(triad_unbound_wq, &dev->crash_work);
	else
		triad_worker_resume_rekey(&dev->worker);
}

/* With dev->lock */
static void lose_power(struct triad_dev *dev)
{
	triad_crash(dev->ctl);
	triad_worker_stop_scrub(&dev->worker);
}

/* crash_after has run out, so no store reaches the media.  The keys are still to be wiped. */
static void crash_work(struct work_struct *work)
{
	struct triad_dev *dev = container_of(work, struct triad_dev, crash_work);

	mutex_lock(&dev->lock);
	if (!triad_running(dev->ctl))
		lose_power(dev);
	mutex_unlock(&dev->lock);
	pr_info("power lost: crash_after ran out\n");
}

void triad_dev_crash(struct triad_dev *dev)
{
	u64 seed = READ_ONCE(dev->crash_seed);

	mutex_lock(&dev->lock);
	triad_crash_after(dev->ctl, 0, 0);
	if (triad_running(dev->ctl)) {
		if (seed && dev->dax)
			triad_dax_evict_some(dev->dax, seed);
		lose_power(dev);
		pr_info("power lost\n");
	}
	mutex_unlock(&dev->lock);
}

static int power_on(struct triad_dev *dev, unsigned int flags)
{
	struct triad_recovery report;
	u8 key[TRIAD_KEY_SIZE];
	int err;

	err = dev->key ? triad_keyring_read(dev->key, key) : 0;
	if (!err)
		err = triad_power_on(dev->ctl, dev->key ? key : NULL, flags);
	memzero_explicit(key, sizeof(key));
	if (err)
		return err;

	triad_last_recovery(dev->ctl, &report);
	pr_info("power on: %s in %llu us, %llu blocks read, %llu bytes unverifiable\n",
		triad_result_name(report.result), report.time_ns / NSEC_PER_USEC,
		report.blocks_read, report.unverifiable_bytes);
	triad_worker_resume_rekey(&dev->worker);
	return 0;
}

/* The last close has emptied the DAX cache, so nothing from before is left. */
int triad_dev_recover(struct triad_dev *dev)
{
	int err = 0;

	mutex_lock(&dev->lock);
	if (dev->disk[TRIAD_PERSISTENT].openers || dev->disk[TRIAD_VOLATILE].openers) {
		pr_err_ratelimited("cannot recover while /dev/triad0%s is open; unmount it, swapoff it or close it\n",
				   dev->disk[TRIAD_PERSISTENT].openers ? "" : "v");
		err = -EBUSY;
	} else if (dev->dax && !triad_dax_finish_close(dev->dax)) {
		pr_err_ratelimited("cannot recover while a file system maps pages of /dev/triad0; unmount it\n");
		err = -EBUSY;
	} else if (!triad_running(dev->ctl)) {
		lose_power(dev);
		err = power_on(dev, 0);
	}
	mutex_unlock(&dev->lock);
	return err;
}

static void apply_opt_in(struct triad_dev *dev)
{
	WRITE_ONCE(triad_tunables(dev->ctl)->allow_insecure,
		   READ_ONCE(dev->params->allow_insecure));
}

int triad_dev_set_scheme(struct triad_dev *dev, const char *name)
{
	apply_opt_in(dev);
	return triad_set_scheme(dev->ctl, name);
}

/* Write the caches back, but leave the emulated power on: users of the disks may yet write. */
static int reboot(struct notifier_block *block, unsigned long action, void *data)
{
	struct triad_dev *dev = container_of(block, struct triad_dev, reboot);

	if (dev->dax)
		triad_dax_flush_all(dev->dax);
	triad_drop_caches(dev->ctl);
	return NOTIFY_DONE;
}

/*
 * A hibernation image would hold the keys and the caches, but not the media, the
 * chip or the DAX cache that they describe.  Suspending keeps all of memory.
 */
static int refuse_hibernation(struct notifier_block *block, unsigned long action, void *data)
{
	if (action != PM_HIBERNATION_PREPARE && action != PM_RESTORE_PREPARE)
		return NOTIFY_DONE;
	pr_err("cannot hibernate or resume an image, which leaves out the memmap= ranges; suspend instead, or unload the module first\n");
	return notifier_from_errno(-EBUSY);
}

static struct triad_ctl *create_controller(struct triad_dev *dev)
{
	const struct triad_range *range = dev->layout.range;
	struct triad_config config = {
		.chip = range[TRIAD_PROCESSOR].base,
		.nontemporal = dev->params->nontemporal,
		.counter_cache = dev->params->counter_cache,
		.tree_cache = dev->params->tree_cache,
		.notify = notify,
		.owner = dev,
	};
	unsigned int id;

	for (id = 0; id < TRIAD_REGIONS; id++) {
		config.media[id].base = range[id].base;
		config.media[id].size = range[id].size;
	}
	return triad_create(&config);
}

static int start_controller(struct triad_dev *dev)
{
	const struct triad_params *params = dev->params;
	unsigned int flags = TRIAD_FORMAT_IF_BLANK;

	if (params->format)
		flags |= TRIAD_FORMAT_ALWAYS;
	if (params->format_volatile)
		flags |= TRIAD_FORMAT_VOLATILE;

	apply_opt_in(dev);
	return triad_check_scheme(dev->ctl, params->scheme) ?:
	       power_on(dev, flags) ?:
	       triad_set_scheme(dev->ctl, params->scheme);
}

/* Once the power is off, nothing queues work any more. */
static void destroy_controller(struct triad_dev *dev)
{
	triad_crash_after(dev->ctl, 0, 0);
	triad_power_off(dev->ctl);
	flush_work(&dev->crash_work);
	triad_worker_exit(&dev->worker);
	triad_destroy(dev->ctl);
}

struct triad_dev *triad_dev_create(const struct triad_params *params)
{
	struct triad_dev *dev;
	int err;

	dev = kzalloc(sizeof(*dev), GFP_KERNEL);
	if (!dev)
		return ERR_PTR(-ENOMEM);
	dev->params = params;
	dev->reboot.notifier_call = reboot;
	dev->sleep.notifier_call = refuse_hibernation;
	mutex_init(&dev->lock);
	INIT_WORK(&dev->crash_work, crash_work);

	dev->key = params->key ? triad_keyring_find(params->key) : NULL;
	err = PTR_ERR_OR_ZERO(dev->key);
	if (err)
		goto free_dev;

	err = triad_layout_init(&dev->layout, params);
	if (err)
		goto put_key;

	dev->ctl = create_controller(dev);
	err = PTR_ERR_OR_ZERO(dev->ctl);
	if (err)
		goto exit_layout;
	triad_worker_init(&dev->worker, dev->ctl);

	err = start_controller(dev);
	if (err)
		goto destroy_controller;

	dev->dax = triad_dax_create(dev->ctl, &dev->layout.range[TRIAD_PROCESSOR]);
	if (dev->dax && triad_hooks_register(dev->dax)) {
		triad_dax_destroy(dev->dax);
		dev->dax = NULL;
	}
	register_reboot_notifier(&dev->reboot);
	register_pm_notifier(&dev->sleep);
	return dev;

destroy_controller:
	destroy_controller(dev);
exit_layout:
	triad_layout_exit(&dev->layout);
put_key:
	key_put(dev->key);
free_dev:
	kfree(dev);
	return ERR_PTR(err);
}

void triad_dev_destroy(struct triad_dev *dev)
{
	unregister_pm_notifier(&dev->sleep);
	unregister_reboot_notifier(&dev->reboot);
	if (dev->dax) {
		triad_hooks_unregister();
		triad_dax_destroy(dev->dax);
	}
	destroy_controller(dev);
	triad_layout_exit(&dev->layout);
	key_put(dev->key);
	kfree(dev);
}
