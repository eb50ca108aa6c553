// SPDX-License-Identifier: GPL-2.0
/*
 * The controller's calls to read, write, zero and scrub a range.  Each cuts its range
 * into pages, and has page.c work on one at a time, under that page's locks.  The head
 * of controller/controller.h defines the terms.
 */

#include <linux/kernel.h>
#include <linux/sched.h>

#include "../persist/superblock.h"
#include "../tree/damage.h"
#include "../tree/repair.h"
#include "page.h"

static bool in_region(const struct triad_region *region, u64 pos, u64 len)
{
	u64 capacity = triad_capacity(&region->geo);

	return !((pos | len) % TRIAD_LINE_SIZE) && pos <= capacity && len <= capacity - pos;
}

static int transfer(struct triad_region *region, u64 pos, u64 len, u8 *dst, const u8 *src)
{
	int err = in_region(region, pos, len) ? 0 : -EINVAL;
	u64 done = 0;

	while (!err && done < len) {
		unsigned int offset = (pos + done) % TRIAD_PAGE_SIZE;
		unsigned int step = min_t(u64, len - done, TRIAD_PAGE_SIZE - offset);
		unsigned int first = offset / TRIAD_LINE_SIZE;
		u64 lines = triad_lines_of(offset, step);
		struct triad_op op;

		err = triad_op_begin(&op, region, (pos + done) / TRIAD_PAGE_SIZE);
		if (err)
			break;
		if (dst)
			err = triad_page_read(&op, lines, dst + done, first);
		else
			err = triad_page_write(&op, lines, src + done, first);
		err = triad_op_end(&op, err);
		done += step;
	}
	return err;
}

int triad_read(struct triad_ctl *ctl, enum triad_region_id id, u64 pos, void *buf, size_t len)
{
	return transfer(&ctl->region[id], pos, len, buf, NULL);
}

int triad_write(struct triad_ctl *ctl, enum triad_region_id id, u64 pos, const void *buf,
		size_t len)
{
	return transfer(&ctl->region[id], pos, len, NULL, buf);
}

/* Write those lines of @page_buf, a whole page, that have a bit in @lines. */
int triad_write_lines(struct triad_ctl *ctl, enum triad_region_id id, u64 page, u64 lines,
		      const void *page_buf)
{
	struct triad_op op;

	if (page >= ctl->region[id].geo.pages)
		return -EINVAL;
	return triad_op_begin(&op, &ctl->region[id], page) ?:
	       triad_op_end(&op, triad_page_write(&op, lines, page_buf, 0));
}

static int discard(struct triad_region *region, u64 page, u64 end_page)
{
	struct triad_op op;
	int err = 0;

	while (!err && page < end_page) {
		err = triad_op_begin(&op, region, page);
		if (err)
			break;
		page = triad_page_discard(&op, end_page);
		err = triad_op_end(&op, 0);
		cond_resched();
	}
	return err;
}

/*
 * A whole page is zeroed by emptying its counter block; no line is touched.  Part of a page
 * is written with zeros, since a minor that went back to 0 under its major would repeat pads.
 */
int triad_zero(struct triad_ctl *ctl, enum triad_region_id id, u64 pos, u64 len)
{
	static const u8 zeros[TRIAD_PAGE_SIZE];
	struct triad_region *region = &ctl->region[id];
	u64 head = min(round_up(pos, TRIAD_PAGE_SIZE) - pos, len);
	u64 tail = (len - head) % TRIAD_PAGE_SIZE;
	u64 end = pos + len - tail;

	if (!in_region(region, pos, len))
		return -EINVAL;
	return triad_write(ctl, id, pos, zeros, head) ?:
	       discard(region, (pos + head) / TRIAD_PAGE_SIZE, end / TRIAD_PAGE_SIZE) ?:
	       triad_write(ctl, id, end, zeros, tail);
}

/*
 * Verify a little more of a region, and repair what can be.  *@pos is 0 to begin, and
 * is advanced.  Returns 1 while there is more, 0 at the end, or -EIO.  Damage is no
 * error; it goes to the damage list.
 */
int triad_scrub_step(struct triad_ctl *ctl, enum triad_region_id id, u64 *pos)
{
	struct triad_region *region = &ctl->region[id];
	u64 capacity = triad_capacity(&region->geo);
	struct triad_op op;
	int err;

	if (*pos >= capacity)
		return 0;
	err = triad_op_begin(&op, region, *pos / TRIAD_PAGE_SIZE);
	if (err)
		return err;

	if (!op.page) {
		mutex_lock(&ctl->meta_lock);
		region->damage_dropped = false;
		triad_repair_forget(region);
		mutex_unlock(&ctl->meta_lock);
		triad_superblock_repair(region);
	}
	*pos = triad_page_scrub(&op) * TRIAD_PAGE_SIZE;
	if (*pos == capacity)
		triad_damage_end_scrub(region);
	return triad_op_end(&op, *pos < capacity);
}
