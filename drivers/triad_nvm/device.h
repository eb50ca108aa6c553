/* SPDX-License-Identifier: GPL-2.0 */
/* The emulated machine and its disks; see device.c.  controller/controller.h has the terms. */
#ifndef _TRIAD_DEVICE_H
#define _TRIAD_DEVICE_H

#include <linux/mutex.h>
#include <linux/notifier.h>
#include <linux/workqueue.h>

#include "layout.h"
#include "worker.h"

struct triad_disk {
	struct triad_dev *dev;
	enum triad_region_id id;
	struct triad_dax *dax;		/* if set, all I/O goes through it */
	struct gendisk *gendisk;
	unsigned int openers;		/* under dev->lock */
};

/**
 * struct triad_dev - the emulated machine, as Linux sees it
 * @params: the module's parameters
 * @layout: its memory
 * @key: the master key in the keyring, if it is not in the chip
 * @ctl: the controller
 * @dax: the DAX side of the persistent region; NULL if block-only
 * @disk: a block device for each region that is present
 * @worker: scrub and rekey
 * @crash_work: finishes the power cut that begins when triad_crash_after() runs out
 * @reboot: writes the caches back when the real machine goes down
 * @sleep: keeps it from hibernating
 * @lock: power, open counts, @stats_base, and starting and stopping a scrub.
 *	Taken inside a disk's open_mutex, and outside every other lock.
 * @crash_seed: unless 0, picks what else lands in a power cut: unflushed lines, or part of a store
 * @stats_base: the counts at the last reset
 * @sysfs: the class device
 * @sysfs_stats: its stats/
 * @sysfs_damage: its damage/
 * @debugfs: its files in debugfs
 */
struct triad_dev {
	const struct triad_params *params;
	struct triad_layout layout;
	struct key *key;
	struct triad_ctl *ctl;
	struct triad_dax *dax;
	struct triad_disk disk[TRIAD_REGIONS];
	struct triad_worker worker;
	struct work_struct crash_work;
	struct notifier_block reboot;
	struct notifier_block sleep;
	struct mutex lock;	/* see above */
	u64 crash_seed;
	struct triad_stats stats_base[TRIAD_REGIONS];
	struct device *sysfs;
	struct kobject *sysfs_stats;
	struct kobject *sysfs_damage;
	struct triad_debugfs *debugfs;
};

struct triad_dev *triad_dev_create(const struct triad_params *params);
void triad_dev_destroy(struct triad_dev *dev);
void triad_dev_crash(struct triad_dev *dev);
int triad_dev_recover(struct triad_dev *dev);
int triad_dev_set_scheme(struct triad_dev *dev, const char *name);

#endif /* _TRIAD_DEVICE_H */
