/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The interface of /dev/nvm_watch, which only triadctl uses: a TRIAD_WATCH_VERSION that
 * differs is refused.  An open file takes one of two roles until it is closed:
 *
 * - A session makes the flush instructions of the caller's descendants reach the device.
 *   The module asks where they are in each file of code, and the caller, called the
 *   launcher, names them.  To "ask" is to give the launcher a struct triad_question.
 * - The recorder logs a program's writes, flushes and fences, for "triadctl crashtest".
 */
#ifndef _TRIAD_WATCH_ABI_H
#define _TRIAD_WATCH_ABI_H

#include <linux/ioctl.h>
#include <linux/types.h>

#define TRIAD_WATCH_NAME	"nvm_watch"
#define TRIAD_WATCH_VERSION	3

/*
 * A session covers every descendant of the process that starts it, which must be
 * a subreaper.  Those that are left when it ends are killed.
 */
#define TRIAD_SESSION_MAP_SYNC	0x1	/* let mmap() grant MAP_SYNC in the session */
#define TRIAD_SESSION_PROBES	0x2	/* ask about the code of processes that map DAX */
#define TRIAD_SESSION_SYNCS	0x4	/* ask before each sync of the recorded device */
#define TRIAD_SESSION_RECORDED	0x8	/* unwind call stacks, and ask after system calls */
#define TRIAD_SESSION_STORES	0x10	/* have the recorder see each store to a DAX mapping */
#define TRIAD_SESSION_FLAGS	0x1f

/*
 * When to ask after a system call that has succeeded.  A descriptor counts only if it
 * leads to the recorded file system, or to the program's output.
 */
enum triad_call_filter {
	TRIAD_CALL_NEVER,
	TRIAD_CALL_ALWAYS,
	TRIAD_CALL_RESULT,	/* it returns a descriptor */
	TRIAD_CALL_ARGUMENT,	/* plus 0 to 5: that argument is one */
};

#define TRIAD_CALLS		512
#define TRIAD_CALL_ARGUMENTS	6

struct triad_session_config {
	__u32 version;
	__u32 flags;
	__u8 calls[TRIAD_CALLS];	/* by number, for TRIAD_SESSION_RECORDED */
};

#define TRIAD_STACK_DEPTH	32

/* A call stack: the ids that the launcher has given its frames, innermost first, then zeros */
struct triad_stack {
	__u32 frame[TRIAD_STACK_DEPTH];
};

enum triad_frame_base { TRIAD_FRAME_LAST, TRIAD_FRAME_SP, TRIAD_FRAME_BP };

/*
 * How to get from an instruction to its function's caller.  The caller's stack pointer is
 * @base + @size, and the return address lies just below that.  The caller's %rbp is at
 * @bp_offset from there, or with 0 is still in the register.
 */
struct triad_frame {
	__u32 id;
	__u32 base;
	__s32 size;
	__s32 bp_offset;
};

/* A system call that is about to return */
struct triad_call {
	__u64 number;
	__u64 argument[TRIAD_CALL_ARGUMENTS];
	__u64 result;
	__u64 position;		/* of its descriptor */
	struct triad_stack stack;
};

enum triad_question_kind {
	TRIAD_ASK_CODE,		/* which sites does @fd have? */
	TRIAD_ASK_UNPROBED,	/* @fd is mapped so that probes on it do not work */
	TRIAD_ASK_GENERATED,	/* code is writable or shared, or with no @fd, anonymous */
	TRIAD_ASK_SYNC,		/* a sync is about to begin */
	TRIAD_ASK_INTERRUPTED,	/* @fd lacked breakpoints for a moment, and other threads ran */
	TRIAD_ASK_FRAME,	/* which frame has the instruction at offset @address of @fd? */
	TRIAD_ASK_CALL,		/* @call has been made, on @fd if it has a descriptor */
};

/* A thread waits from when it asks until TRIAD_WATCH_ANSWER.  There is one at a time. */
struct triad_question {
	__u32 kind;
	__s32 pid;
	__s32 fd;		/* new, or -1 */
	__s32 thread;
	__u64 address;		/* of the mapping in question */
	struct triad_call call;
};

/* A site is an instruction with a uprobe.  Its steps say what the thread has done there. */
enum triad_step_kind {
	TRIAD_STEP_FLUSH,		/* clflush, which needs no fence */
	TRIAD_STEP_WRITE_BACK,		/* clwb, clflushopt, or a non-temporal store */
	TRIAD_STEP_FENCE,		/* sfence or mfence */
	TRIAD_STEP_IMPLIED_FENCE,	/* an instruction that has another purpose too */
	TRIAD_STEP_LATER_STORE,		/* a store that came after the fence of the next step */
	TRIAD_STEP_UNKNOWN_STORE,	/* the same, to an address that is not known */
	TRIAD_STEP_JUMP,		/* by @displacement from the site; see struct triad_step */
	TRIAD_STEP_KINDS
};

#define TRIAD_WHEN_BEFORE	0	/* the site's instruction runs */
#define TRIAD_WHEN_AFTER	1	/* it has run; not for one that the kernel emulates */
#define TRIAD_WHEN_IF		2	/* plus a jump's condition code: before, if that holds */
#define TRIAD_WHEN_COUNT	(TRIAD_WHEN_IF + 16)

/* Registers 0 to 15 are numbered as in an instruction. */
#define TRIAD_REG_SITE		16	/* the address of the site */
#define TRIAD_REG_NONE		17

/*
 * What to do to @size bytes at @base + @index * @scale + @displacement, with the registers
 * as they are before the site's instruction.  The step may stand for an instruction that
 * is @behind bytes before the site.  It is left out if a TRIAD_STEP_JUMP went past that.
 */
struct triad_step {
	__s64 displacement;
	__u16 size;
	__u8 kind;
	__u8 when;
	__u8 behind;
	__u8 base;
	__u8 index;
	__u8 scale;
};

#define TRIAD_STEP_MAX_SIZE	4096
#define TRIAD_SITE_STEPS	64

/* An instruction of the file in question, and the steps to take there */
struct triad_site {
	__u64 offset;
	__u32 steps;
	__u32 unused;
	struct triad_step step[TRIAD_SITE_STEPS];
};

struct triad_session_report {
	__u64 unflushed_lines;
	__u64 fences;
	__u64 incomplete;	/* code may have run without its probes */
	__u64 foreign_calls;	/* 32-bit code has made system calls, which are not asked about */
};

/*
 * There is one recorder at most.  read() takes events from its record, and write()
 * adds one.  From the first TRIAD_WATCH_CHANGES on, it notes which pages are written.
 */
struct triad_record_config {
	__u64 limit;		/* bytes */
	__s32 output_fd;	/* its size is how much the program has printed */
	__u32 device;		/* the file system's, as stat(2) gives it */
};

/* Records keep these numbers.  Those from TRIAD_EV_USER to 15 are triadctl's own. */
enum triad_event_type {
	TRIAD_EV_STORE,		/* these bytes are in a cache, and may be evicted */
	TRIAD_EV_WRITE,		/* these are durable at the next fence of their domain */
	TRIAD_EV_ZERO,		/* the same for @size zeros */
	TRIAD_EV_FENCE,		/* with the number of the system call, if it has that cause */
	TRIAD_EV_USER,
	TRIAD_EV_STACK = 16,	/* the call stack of the next events; empty for the kernel's */
	TRIAD_EV_STORING,	/* an instruction is about to store to the line at @pos */
	TRIAD_EV_PAGE,		/* a struct triad_file_page, at @pos of its file */
};

/*
 * A fence domain is the set of writes that one fence makes durable.  Any but these is the
 * id of a thread, and holds what its instructions flushed; 0 is for the program's end.
 */
#define TRIAD_DOMAIN_DAX	(-1)	/* the kernel's DAX stores and flushes */
#define TRIAD_DOMAIN_BIOS	(-2)	/* its fence is one for TRIAD_DOMAIN_DAX too */
#define TRIAD_DOMAIN_AT_ONCE	(-3)	/* clflush and FUA: the fence is the next event */
#define TRIAD_DOMAIN_NONE	(-4)	/* no writes: the fence only marks a moment */

enum triad_source {
	TRIAD_SOURCE_DAX,
	TRIAD_SOURCE_DATA,	/* a bio with a file's contents */
	TRIAD_SOURCE_METADATA,	/* any other */
};

/* What a fence has in place of a source */
enum triad_cause {
	TRIAD_CAUSE_KERNEL,	/* a kernel thread, or triadctl */
	TRIAD_CAUSE_CALL,
	TRIAD_CAUSE_FAULT,
	TRIAD_CAUSE_INSTRUCTION,
	TRIAD_CAUSE_NEEDLESS,	/* an sfence or mfence with no flush to order */
	TRIAD_CAUSE_LATE,	/* an instruction, but stores after it may have been logged first */
	TRIAD_CAUSE_THREAD_END,
};

/* Followed by @size bytes, a multiple of 8, unless it is TRIAD_EV_ZERO. */
struct triad_record_event {
	__u16 type;
	__u16 source;
	__s32 domain;
	__u64 pos;		/* for a fence: how much was printed */
	__u64 size;
};

/* A file of the recorded file system; as a file handle, this has the type FILEID_INO32_GEN. */
struct triad_file_id {
	__u32 inode;
	__u32 generation;
};

/* A dirty page whose write-back would have to change the file's extents or size */
struct triad_file_page {
	struct triad_file_id file;
	__u64 length;
	__u8 bytes[];
};

/* Fill @files, which has room for @count, with the files that have dirty pages. */
struct triad_dirty_files {
	__u64 files;
	__s32 fd;		/* any file of the file system */
	__u32 count;
	__u64 only_mapped;	/* leave out those that have no writable mapping */
};

#define TRIAD_LOG_STORES	0x1	/* the pages lie at @pos of the device */
#define TRIAD_LOG_PAGES		0x2	/* log them as TRIAD_EV_PAGE */

/* Log those dirty pages in a range of @fd that have changed since they were last logged. */
struct triad_dirty_pages {
	__s32 fd;
	__u32 flags;
	__u64 offset;
	__u64 length;
	__u64 pos;
};

#define TRIAD_EVENT_MAX_SIZE	4096

struct triad_changes {
	__u64 bitmap;		/* address of a bit for each page, in __u64s */
	__u64 pages;
};

#define TRIAD_WATCH_IOCTL	0xb7

/* The size is only that of the version and flags, so that any version can be told EPROTO. */
#define TRIAD_WATCH_SESSION	_IOW(TRIAD_WATCH_IOCTL, 0xe0, __u32[2])
#define TRIAD_WATCH_QUESTION	_IOR(TRIAD_WATCH_IOCTL, 0xe1, struct triad_question)
#define TRIAD_WATCH_SITE	_IOW(TRIAD_WATCH_IOCTL, 0xe2, struct triad_site)
#define TRIAD_WATCH_ANSWER	_IO(TRIAD_WATCH_IOCTL, 0xe3)
#define TRIAD_WATCH_REPORT	_IOR(TRIAD_WATCH_IOCTL, 0xe4, struct triad_session_report)
#define TRIAD_WATCH_FRAME	_IOW(TRIAD_WATCH_IOCTL, 0xe5, struct triad_frame)
#define TRIAD_WATCH_RECORDER	_IO(TRIAD_WATCH_IOCTL, 0xe8)	/* takes the version */
#define TRIAD_WATCH_START	_IOW(TRIAD_WATCH_IOCTL, 0xe9, struct triad_record_config)
#define TRIAD_WATCH_STOP	_IO(TRIAD_WATCH_IOCTL, 0xea)	/* EFBIG, ENOMEM: it is not whole */
#define TRIAD_WATCH_CHANGES	_IOW(TRIAD_WATCH_IOCTL, 0xeb, struct triad_changes)
#define TRIAD_WATCH_MARK	_IO(TRIAD_WATCH_IOCTL, 0xec)	/* a fence of TRIAD_DOMAIN_NONE */
/* These two return how many files there are, and how many pages were logged. */
#define TRIAD_WATCH_DIRTY_FILES	_IOW(TRIAD_WATCH_IOCTL, 0xed, struct triad_dirty_files)
#define TRIAD_WATCH_DIRTY_PAGES	_IOW(TRIAD_WATCH_IOCTL, 0xee, struct triad_dirty_pages)

#endif /* _TRIAD_WATCH_ABI_H */
