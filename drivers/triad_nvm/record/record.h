/* SPDX-License-Identifier: GPL-2.0 */
/* The recorder of "triadctl crashtest", which record.c describes, and its helpers. */
#ifndef _TRIAD_RECORD_H
#define _TRIAD_RECORD_H

#include "dax/dax.h"

/* The recorder is called from the I/O path, and a record that is too large must only fail. */
#define TRIAD_RECORD_GFP	(GFP_NOIO | __GFP_NORETRY | __GFP_NOWARN)

/* record.c: for the open /dev/nvm_watch that is the recorder, one call at a time */
int triad_recorder_open(struct triad_dax *dax);
void triad_recorder_close(void);
int triad_record_start(const struct triad_record_config *config);
void triad_record_mark(void);
int triad_record_stop(void);

/* log.c: the events.  The second group needs the lock that triad_log_begin() takes. */
void triad_log_start(u64 limit);
int triad_log_stop(void);
void triad_log_free(void);
ssize_t triad_log_read(char __user *buf, size_t len);
ssize_t triad_log_write(const char __user *buf, size_t len);
bool triad_log_begin(void);

void triad_log_stack(const struct triad_stack *stack);
void triad_log_event(u16 type, u16 source, int domain, u64 pos, const void *bytes, u64 size);
void triad_log_append(const void *bytes, size_t len);
u8 *triad_log_scratch(void);
void triad_log_out_of_memory(void);
void triad_log_end(void);

/* mapped.c: stores to DAX mappings.  The first four need triad_log_begin(). */
void triad_mapped_add(struct triad_dax *dax, u64 page);
void triad_mapped_log_lines(struct triad_dax *dax, u16 type, u64 page, u64 lines, int domain);
void triad_mapped_log_stores(struct triad_dax *dax, const struct triad_fence *fence);
void triad_mapped_overwrite(u64 pos, const void *bytes, u64 len);
void triad_mapped_unmap(struct triad_dax *dax, bool all);
bool triad_mapped_was_unmapped(u64 page);
void triad_mapped_free(void);

/* page_cache.c: dirty pages of a mount without DAX */
int triad_list_dirty_files(const struct triad_dirty_files *request);
int triad_log_dirty_pages(const struct triad_dirty_pages *request);
void triad_page_cache_forget(void);

/* changes.c */
void triad_changes_add(u64 pos, u64 len);
int triad_changes_take(struct triad_dax *dax, void __user *to, u64 pages);
void triad_changes_stop(void);

#endif /* _TRIAD_RECORD_H */
