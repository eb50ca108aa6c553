// SPDX-License-Identifier: GPL-2.0
/*
 * The block devices: /dev/triad0 for the persistent region, and /dev/triad0v for the
 * non-persistent one.  I/O goes to the encrypting controller.  Where the device has DAX, it
 * goes through the DAX cache: the plaintext pages that stand in for the media in mappings.
 *
 * A bio is served in the caller's context, allocates nothing, and is durable when it
 * completes, so FUA asks for nothing more.  The queue advertises a write cache only to
 * get flush bios, at which the DAX cache looks for CPU stores that no flush has reported.
 */

#include <linux/bio.h>
#include <linux/highmem.h>
#include <linux/module.h>

#include "block.h"
#include "compat.h"
#include "dax/dax.h"

/* The power may have failed during the write-back, so it is checked afterwards. */
static int flush(struct triad_disk *td)
{
	int err = td->dax ? triad_dax_flush(td->dax) : 0;

	return triad_running(td->dev->ctl) ? err : -EIO;
}

static int transfer(struct triad_disk *td, bool write, u64 pos, void *buf, size_t len)
{
	struct triad_ctl *ctl = td->dev->ctl;

	if (td->dax)
		return write ? triad_dax_write(td->dax, pos, buf, len) :
			       triad_dax_read(td->dax, pos, buf, len);
	return write ? triad_write(ctl, td->id, pos, buf, len) :
		       triad_read(ctl, td->id, pos, buf, len);
}

/* Copy between @sector and the bio's next 512 bytes. */
static void bounce(struct bio *bio, struct bvec_iter iter, u8 *sector, bool to_bio)
{
	struct bio_vec bvec;

	iter.bi_size = SECTOR_SIZE;
	__bio_for_each_segment(bvec, bio, iter, iter) {
		if (to_bio)
			memcpy_to_bvec(&bvec, sector);
		else
			memcpy_from_bvec(sector, &bvec);
		sector += bvec.bv_len;
	}
}

/* A sector that spans segments is still written in one transaction. */
static noinline int transfer_split(struct triad_disk *td, struct bio *bio, struct bvec_iter iter)
{
	bool write = op_is_write(bio_op(bio));
	u8 sector[SECTOR_SIZE];
	int err;

	if (write)
		bounce(bio, iter, sector, false);
	err = transfer(td, write, iter.bi_sector << SECTOR_SHIFT, sector, SECTOR_SIZE);
	if (!write && !err)
		bounce(bio, iter, sector, true);
	memzero_explicit(sector, sizeof(sector));
	return err;
}

/* Advance by whole sectors, as bio_advance_iter() rounds what it adds to bi_sector down. */
static int transfer_bio(struct triad_disk *td, struct bio *bio)
{
	struct bvec_iter iter = bio->bi_iter;
	int err = iter.bi_size % SECTOR_SIZE ? -EINVAL : 0;

	while (!err && iter.bi_size) {
		struct bio_vec bvec = bio_iter_iovec(bio, iter);
		unsigned int len = round_down(bvec.bv_len, SECTOR_SIZE);

		if (len) {
			void *buf = bvec_kmap_local(&bvec);

			err = transfer(td, op_is_write(bio_op(bio)), iter.bi_sector << SECTOR_SHIFT,
				       buf, len);
			kunmap_local(buf);
		} else {
			err = transfer_split(td, bio, iter);
		}
		bio_advance_iter(bio, &iter, len ?: SECTOR_SIZE);
		cond_resched();
	}
	return err;
}

static int zero_bio(struct triad_disk *td, struct bio *bio)
{
	u64 pos = bio->bi_iter.bi_sector << SECTOR_SHIFT;

	if (td->dax)
		return triad_dax_zero(td->dax, pos, bio->bi_iter.bi_size);
	return triad_zero(td->dev->ctl, td->id, pos, bio->bi_iter.bi_size);
}

static blk_status_t serve(struct triad_disk *td, struct bio *bio)
{
	if (bio->bi_opf & REQ_PREFLUSH && flush(td))
		return BLK_STS_IOERR;

	switch (bio_op(bio)) {
	case REQ_OP_READ:
	case REQ_OP_WRITE:
		return transfer_bio(td, bio) ? BLK_STS_IOERR : BLK_STS_OK;
	case REQ_OP_DISCARD:
	case REQ_OP_WRITE_ZEROES:
		return zero_bio(td, bio) ? BLK_STS_IOERR : BLK_STS_OK;
	default:
		return BLK_STS_NOTSUPP;
	}
}

static void triad_submit_bio(struct bio *bio)
{
	struct gendisk *disk = bio->bi_bdev->bd_disk;
	struct triad_disk *td = disk->private_data;
	bool account = blk_queue_io_stat(disk->queue) && bio_sectors(bio);
	unsigned long start = account ? bio_start_io_acct(bio) : 0;

	bio->bi_status = serve(td, bio);
	/* crashtest's recorder, if it is on, logs this as an event of the type "bio". */
	if (td->dax && !bio->bi_status)
		triad_observe(td->dax, bio, bio);
	if (account)
		bio_end_io_acct(bio, start);
	bio_endio(bio);
}

static int triad_open(TRIAD_OPEN_ARGS)
{
	struct triad_disk *td = TRIAD_OPEN_DISK->private_data;

	mutex_lock(&td->dev->lock);
	if (!td->openers++ && td->dax)
		triad_dax_first_open(td->dax);
	mutex_unlock(&td->dev->lock);
	return 0;
}

/*
 * Recovery is refused while @openers, which it reads under dev->lock, is not 0.  So the
 * count drops only after the DAX cache is emptied, or plaintext from before a power cut
 * could outlive the recovery.  The disk's open_mutex keeps other opens out meanwhile.
 */
static void triad_release(TRIAD_RELEASE_ARGS)
{
	struct triad_disk *td = disk->private_data;

	if (td->openers == 1 && td->dax)
		triad_dax_last_close(td->dax);
	mutex_lock(&td->dev->lock);
	td->openers--;
	mutex_unlock(&td->dev->lock);
}

static const struct block_device_operations triad_fops = {
	.owner		= THIS_MODULE,
	.submit_bio	= triad_submit_bio,
	.open		= triad_open,
	.release	= triad_release,
};

static int add(struct triad_dev *dev, enum triad_region_id id, const char *name,
	       struct triad_dax *dax)
{
	u64 capacity = triad_capacity(triad_geometry(dev->ctl, id));
	struct triad_disk *td = &dev->disk[id];
	struct gendisk *disk;
	int err;

	*td = (struct triad_disk) { .dev = dev, .id = id, .dax = dax };
	if (!capacity)
		return 0;

	disk = triad_alloc_disk(dax);
	if (IS_ERR(disk))
		return PTR_ERR(disk);
	disk->fops = &triad_fops;
	disk->private_data = td;
	strscpy(disk->disk_name, name, sizeof(disk->disk_name));
	set_capacity(disk, capacity >> SECTOR_SHIFT);

	err = dax ? dax_add_host(dax->device, disk) : 0;
	if (err)
		goto put_disk;
	err = add_disk(disk);
	if (err)
		goto remove_host;

	td->gendisk = disk;
	pr_info("/dev/%s: %llu KiB, %s, on %lluK@%#llx\n", name, capacity >> 10,
		dax ? "block and DAX" : "block", dev->layout.range[id].size >> 10,
		dev->layout.range[id].start);
	return 0;

remove_host:
	dax_remove_host(disk);
put_disk:
	put_disk(disk);
	return err;
}

static void remove(struct triad_disk *td)
{
	if (!td->gendisk)
		return;
	dax_remove_host(td->gendisk);
	del_gendisk(td->gendisk);
	put_disk(td->gendisk);
}

int triad_disks_add(struct triad_dev *dev)
{
	int err = add(dev, TRIAD_PERSISTENT, "triad0", dev->dax) ?:
		  add(dev, TRIAD_VOLATILE, "triad0v", NULL);

	if (err)
		triad_disks_remove(dev);
	return err;
}

void triad_disks_remove(struct triad_dev *dev)
{
	remove(&dev->disk[TRIAD_VOLATILE]);
	remove(&dev->disk[TRIAD_PERSISTENT]);
}
