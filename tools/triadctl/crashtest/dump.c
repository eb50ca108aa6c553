// SPDX-License-Identifier: GPL-2.0
/*
 * Judges crash states by --dump, a command that prints the program's data, for users who have
 * no checker.  Each line that the program prints is taken for a promise that its work so far is
 * complete.  So a state must dump the same as the complete state at the last line before its
 * cut, or as that at the next.  The program's start and end count as lines.  model.c and runs.c
 * define the other terms.
 *
 * A complete state is a cut with everything landed.  The late recording has none in the
 * middle of a program that changes files, since the journal's changes are not on the device.
 * Those of the early recording stand in for them, if both runs did the same.
 */

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "judge.h"
#include "lib/message.h"
#include "model.h"
#include "states.h"
#include "testbed.h"

#define SHOWN_LENGTH	200

/* What --dump printed, and how it failed if it did.  A dump that is @wanted has yet to be made. */
struct dump {
	char *text;
	size_t len;
	const char *failure;
	bool wanted;
};

/* For each recording, the dump at its start, at each of its @lines, and at its end */
static struct dumps {
	struct dump *at;
	u64 lines;
} dumps[2];

static struct dump read_dump(const char *failure)
{
	struct dump dump = { .failure = failure };
	int fd = open(scratch_path("dump"), O_RDONLY | O_CLOEXEC);
	off_t len = lseek(fd, 0, SEEK_END);

	dump.len = max(len, 0);
	dump.text = resize(NULL, dump.len + 1);
	if (len < 0 || pread(fd, dump.text, len, 0) != len)
		die_errno("cannot read what --dump has printed");
	close(fd);
	return dump;
}

static bool are_equal(const struct dump *a, const struct dump *b)
{
	return a->len == b->len && !memcmp(a->text, b->text, a->len) &&
	       !strcmp(a->failure ?: "", b->failure ?: "");
}

/* Dump what the image holds, and with a @cut, all that is in flight there too. */
static struct dump make_dump(const struct runner *runner, const struct recording *recording,
			     struct cut *cut, u64 printed)
{
	const char *option, *failure;

	if (cut) {
		states_land_all(cut, true);
		put_state(cut);
		errno = mount_state(cut);
	} else {
		disk_put_image();
		errno = testbed_try_mount();
	}
	if (errno)
		die_errno("cannot mount a state with nothing missing (see dmesg)");
	put_program_output(recording, printed);
	unsetenv("TRIAD_CRASH_POINT");
	failure = runner_recover_and_check(runner, &option);
	testbed_unmount();
	if (strcmp(option, "--dump"))
		runner_require_success(option, failure);
	return read_dump(failure);
}

static void make_first_and_last(const struct runner *runner, const struct recording *recording,
				u64 atomic, struct dumps *own)
{
	struct model *model = model_new(recording, atomic);
	u64 i;

	for (i = 0; i < recording->output_bytes; i++)
		own->lines += recording->output[i] == '\n';
	own->at = keep_block(calloc(own->lines + 2, sizeof(*own->at)));
	own->at[0] = own == dumps ? make_dump(runner, recording, NULL, 0) : dumps[0].at[0];
	model_write_back_all(model);
	own->at[own->lines + 1] = make_dump(runner, recording, NULL, recording->output_bytes);
	model_free(model);
}

/* The dump at line @line of recording @index, or NULL if there can be none */
static struct dump *dump_at(const struct record *record, unsigned int index, u64 line)
{
	u64 end = dumps[index].lines + 1;

	if (index || !line || line == end ||
	    !(record->recording[0].flags & RECORDING_CHANGES_FILES))
		return &dumps[index].at[line];
	if (record->count < 2 || record->recording[1].flags & RECORDING_DIFFERS ||
	    dumps[1].lines + 1 != end || !are_equal(&dumps[0].at[end], &dumps[1].at[end]))
		return NULL;
	return &dumps[1].at[line];
}

static void make_wanted(const struct runner *runner, const struct recording *recording, u64 atomic,
			struct dumps *own)
{
	u64 line = 1, last = own->lines;
	struct model *model;
	struct cut *cut;

	while (last && !own->at[last].wanted)
		last--;
	if (!last)
		return;
	model = model_new(recording, atomic);
	while (line <= last && (cut = model_next_cut(model))) {
		struct dump dump = {};

		/* One write can print several lines. */
		for (; line <= cut->lines; line++) {
			if (!own->at[line].wanted)
				continue;
			if (!dump.text)
				dump = make_dump(runner, recording, cut, cut->printed);
			own->at[line] = dump;
		}
	}
	model_free(model);
}

/* Make the dumps that these points will be compared with.  The image must be at the start. */
void dump_prepare(const struct runner *runner, const struct record *record, u64 atomic,
		  const struct points *points, const u32 *indices, size_t count)
{
	const struct point *point;
	struct dump *dump;
	size_t i, next;

	for (i = 0; i < record->count; i++)
		if (!dumps[i].at)
			make_first_and_last(runner, &record->recording[i], atomic, &dumps[i]);
	for (i = 0; i < count; i++) {
		point = &points->point[indices[i]];
		for (next = 0; next < 2; next++) {
			dump = dump_at(record, point->recording, point->lines + next);
			if (dump && !dump->text)
				dump->wanted = true;
		}
	}
	for (i = 0; i < record->count; i++)
		make_wanted(runner, &record->recording[i], atomic, &dumps[i]);
}

/* The line that begins at @start, quoted, with any byte that is not text as an escape */
static const char *quote_line(const struct dump *dump, size_t start)
{
	char quoted[4 * SHOWN_LENGTH + 1] = "", *to = quoted;
	size_t at;

	if (start >= dump->len)
		return "missing";
	for (at = start; at < min(dump->len, start + SHOWN_LENGTH) && dump->text[at] != '\n'; at++)
		to += sprintf(to, (u8)dump->text[at] < ' ' ? "\\x%02x" : "%c", (u8)dump->text[at]);
	return format("\"%s\"%s", quoted, at == dump->len ? " with no newline" :
					  dump->text[at] == '\n' ? "" : "...");
}

static const char *describe_difference(const struct dump *found, const struct dump *wanted,
				       const char *when)
{
	size_t at, start = 0, line = 1, shorter = min(found->len, wanted->len);

	for (at = 0; at < shorter && found->text[at] == wanted->text[at]; at++) {
		if (found->text[at] == '\n') {
			start = at + 1;
			line++;
		}
	}
	if (at == found->len && at == wanted->len)
		return format("it printed the same as at %s, where it %s", when,
			      wanted->failure ?: "succeeded");
	return format("line %zu is %s; at %s it is %s", line, quote_line(found, start), when,
		      quote_line(wanted, start));
}

static const char *name_line(const struct dumps *own, u64 line)
{
	if (line && line <= own->lines)
		return format("line %llu of the program's output", line);
	return line ? "the program's end" : "the program's start";
}

/* --dump has just run on a crash state, and ended with @failure. */
struct verdict dump_compare(const struct judge *judge, const char *failure)
{
	unsigned int index = judge->program->recording - judge->record->recording;
	const struct dumps *own = &dumps[index];
	u64 line = judge->program->lines;
	const struct dump *before = dump_at(judge->record, index, line);
	const struct dump *after = dump_at(judge->record, index, line + 1);
	struct dump found = read_dump(failure);
	struct verdict verdict = {};
	const char *errors;

	if ((before && are_equal(&found, before)) || (after && are_equal(&found, after)))
		goto out;
	verdict.unjudged = !before || !after;
	if (verdict.unjudged)
		goto out;

	errors = runner_last_output();
	verdict.reason = failure ? format("the dump %s", failure) :
				   "the dump is not one that is allowed at this cut";
	verdict.output = format("%s%s%s\n%s", errors, *errors ? "\n" : "",
				describe_difference(&found, before, name_line(own, line)),
				describe_difference(&found, after, name_line(own, line + 1)));
out:
	free(found.text);
	return verdict;
}
