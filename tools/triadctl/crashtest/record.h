/* SPDX-License-Identifier: GPL-2.0 */
/* The file of events from the runs of the program under test; record.c has its layout. */
#ifndef _TRIADCTL_RECORD_H
#define _TRIADCTL_RECORD_H

#include <linux/types.h>
#include <triad_nvm/watch.h>

#define RECORD_MAGIC	"triadctl record "
#define RECORD_VERSION	2

/* triadctl's own events.  Records keep these numbers. */
enum {
	EVENT_BEGIN = TRIAD_EV_USER,	/* the program starts; all before is durable */
	EVENT_CACHED,		/* version 1: as text, the file ranges only in the page cache */
	EVENT_RECORDING,	/* a recording begins; @pos has its RECORDING_* flags */
	EVENT_OUTPUT,		/* the @pos bytes that the program printed, which end a recording */
	EVENT_CALL,		/* a struct call_event: this system call has returned */
	EVENT_COMMIT,		/* triadctl begins to commit the journal */
	EVENT_COMMITTED,	/* and has done so; @pos is 1 if that may have freed blocks */
	EVENT_DROP_PAGES,	/* a struct triad_file_id: its dirty pages from @pos on are gone */
	/* A path: the next frame id stands for its offset @pos.  @source is 1 for a program. */
	EVENT_FRAME,
	EVENT_UNTRIED,		/* two strings, for untried_add() */
};

#define RECORDING_EARLY		0x1	/* the journal was committed after each call */
#define RECORDING_EVERY_STORE	0x2
#define RECORDING_CHANGES_FILES	0x4	/* a system call changed a file or a name */
#define RECORDING_DIFFERS	0x8	/* it has other calls or output than the first */

#define NOT_A_SYNC	0xffffffff

/*
 * A system call, with @text as in "rename(new, old)".  The call has made triadctl's commits
 * (journal.c) durable, but for the last @unforced_commits.  With NOT_A_SYNC it has forced none.
 */
struct call_event {
	struct triad_stack stack;
	u32 number;
	u32 unforced_commits;
	char text[];
};

/* What follows a fence in version 1.  Then come two paths, either of which may be empty. */
struct place_v1 {
	s64 syscall;		/* -1 for none */
	u64 site;		/* offset in the first file; 0 for none */
	u64 caller;		/* from the start of the code of the second; 0 for none */
	char paths[];
};

struct record_header {
	char magic[24];
	char fs[8];
	u64 fs_size;
	u64 no_dax;
	u64 event_bytes;
	u64 output_bytes;	/* version 1 has the output after the events; otherwise 0 */
};

/**
 * struct recording - one run of the program
 * @header: of its record
 * @version: of the record's format
 * @flags: RECORDING_*
 * @first: its first event
 * @program_end: the fence that stands for the program's end
 * @end: just after its last event; those since @program_end write back all that was left
 * @output: what the program printed
 * @output_bytes: how much
 */
struct recording {
	const struct record_header *header;
	unsigned int version;
	u64 flags;
	const struct triad_record_event *first;
	const struct triad_record_event *program_end;
	const struct triad_record_event *end;
	const char *output;
	u64 output_bytes;
};

/* The events before the first recording's make the starting state. */
struct record {
	const struct record_header *header;
	struct recording recording[2];
	unsigned int count;
};

static inline const void *event_bytes(const struct triad_record_event *event)
{
	return event + 1;
}

static inline const struct triad_record_event *next_event(const struct triad_record_event *event)
{
	return event_bytes(event) + (event->type == TRIAD_EV_ZERO ? 0 : event->size);
}

static inline bool is_program_end(const struct triad_record_event *fence)
{
	return !fence->domain;
}

struct record record_load(const char *path);
void record_unload(const struct record *record);

#endif
