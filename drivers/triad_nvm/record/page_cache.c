// SPDX-License-Identifier: GPL-2.0
/*
 * Logging the dirty pages of a mount without DAX.  The kernel may write such a page back at
 * any time, so each of its values is one that a power cut can leave, though the device
 * never saw it.  triadctl says which pages to look at, and where on the device they lie.
 *
 * triadctl cannot simply read the files: the program may be stopped with one locked, and
 * a page that was read earlier than it is logged could undo a write that came between.
 */

#include <linux/file.h>
#include <linux/pagemap.h>
#include <linux/siphash.h>
#include <linux/slab.h>
#include <linux/uaccess.h>

#include "record.h"

/* By page frame, a hash of what was last logged for it; under the log's lock */
static DEFINE_XARRAY(logged);

static bool is_listed(struct inode *inode, bool only_mapped)
{
	return S_ISREG(inode->i_mode) && mapping_tagged(&inode->i_data, PAGECACHE_TAG_DIRTY) &&
	       (!only_mapped || mapping_writably_mapped(&inode->i_data));
}

int triad_list_dirty_files(const struct triad_dirty_files *request)
{
	struct triad_file_id *ids = kvcalloc(request->count, sizeof(*ids), TRIAD_RECORD_GFP);
	struct file *any = fget(request->fd);
	int count = any ? -ENOMEM : -EBADF;
	struct super_block *sb;
	struct inode *inode;

	if (!ids || !any)
		goto out;

	count = 0;
	sb = file_inode(any)->i_sb;
	spin_lock(&sb->s_inode_list_lock);
	list_for_each_entry(inode, &sb->s_inodes, i_sb_list) {
		if (!is_listed(inode, request->only_mapped))
			continue;
		if (count < request->count)
			ids[count] = (struct triad_file_id) { inode->i_ino, inode->i_generation };
		count++;
	}
	spin_unlock(&sb->s_inode_list_lock);

	if (copy_to_user(u64_to_user_ptr(request->files), ids,
			 min_t(size_t, count, request->count) * sizeof(*ids)))
		count = -EFAULT;
out:
	if (any)
		fput(any);
	kvfree(ids);
	return count;
}

/* @page is locked and dirty, and lies at @offset of @inode.  Returns whether it was logged. */
static bool log_page(struct inode *inode, struct page *page, u64 offset,
		     const struct triad_dirty_pages *request)
{
	struct triad_file_page head = {
		.file = { inode->i_ino, inode->i_generation },
		.length = clamp_t(loff_t, i_size_read(inode) - offset, 0, PAGE_SIZE),
	};
	u64 pos = request->flags & TRIAD_LOG_STORES ? request->pos + offset - request->offset : 0;
	const siphash_key_t key = { {
		(u64)head.file.generation << 32 ^ head.file.inode ^ pos, offset + head.length
	} };
	bool changed;
	void *hash;
	u8 *bytes;

	if (!head.length || !triad_log_begin())
		return false;
	/* Write-back, too, puts zeros after the end of the file. */
	bytes = triad_log_scratch();
	memcpy_from_page(bytes, page, 0, head.length);
	memset(bytes + head.length, 0, PAGE_SIZE - head.length);
	hash = xa_mk_value(siphash(bytes, ALIGN(head.length, 8), &key) & LONG_MAX);
	changed = xa_store(&logged, page_to_pfn(page), hash, TRIAD_RECORD_GFP) != hash;

	triad_log_stack(NULL);
	if (changed && request->flags & TRIAD_LOG_STORES)
		triad_log_event(TRIAD_EV_STORE, TRIAD_SOURCE_DATA, 0, pos, bytes, PAGE_SIZE);
	if (changed && request->flags & TRIAD_LOG_PAGES) {
		triad_log_event(TRIAD_EV_PAGE, TRIAD_SOURCE_DATA, 0, offset, NULL,
				sizeof(head) + ALIGN(head.length, 8));
		triad_log_append(&head, sizeof(head));
		triad_log_append(bytes, ALIGN(head.length, 8));
	}
	triad_log_end();
	return changed;
}

/* Advance @index to the first page up to @last that lies in a dirty folio. */
static bool find_dirty_page(struct address_space *mapping, unsigned long *index, unsigned long last)
{
	unsigned long found = *index;

	if (!xa_find(&mapping->i_pages, &found, last, PAGECACHE_TAG_DIRTY))
		return false;
	/* From within a large folio, xa_find() goes back to its first page. */
	*index = max(*index, found);
	return true;
}

int triad_log_dirty_pages(const struct triad_dirty_pages *request)
{
	unsigned long index, last = PFN_DOWN(request->offset + request->length - 1);
	struct address_space *mapping;
	struct folio *folio;
	struct file *file;
	int count = 0;

	if (!request->length || !PAGE_ALIGNED(request->offset | request->pos))
		return -EINVAL;
	file = fget(request->fd);
	if (!file)
		return -EBADF;

	mapping = file->f_mapping;
	for (index = PFN_DOWN(request->offset); find_dirty_page(mapping, &index, last); index++) {
		folio = filemap_lock_folio(mapping, index);
		if (IS_ERR_OR_NULL(folio))
			continue;
		if (folio_test_dirty(folio) && folio_test_uptodate(folio))
			count += log_page(mapping->host, folio_file_page(folio, index),
					  PFN_PHYS(index), request);
		folio_unlock(folio);
		folio_put(folio);
		cond_resched();
	}
	fput(file);
	return count;
}

/* The log must be stopped. */
void triad_page_cache_forget(void)
{
	xa_destroy(&logged);
}
