// SPDX-License-Identifier: GPL-2.0
/*
 * Writes the trace files, FILE, FILE.1, FILE.2 and so on, in the "ramulator-cpu" format that
 * triadctl simulate reads.  Thread N goes to file N modulo --cores.  Threads are numbered as
 * they first write, so no file is skipped.
 */

#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zlib.h>

#include "cache.h"
#include "lib/message.h"
#include "lib/size.h"
#include "writer.h"

#define HEADER		"# triadctl: "
#define BUFFER_SIZE	(64 * KIB)

static const struct trace_settings *settings;
static gzFile files[MAX_TRACE_FILES];

const char *writer_path(unsigned int file)
{
	return file ? format("%s.%u", settings->output, file) : settings->output;
}

static _Noreturn void cannot_write(unsigned int file)
{
	const char *reason = strerror(errno);

	die(EXIT_FAILED, "cannot write %s: %s", writer_path(file), reason);
}

static void create_file(unsigned int file)
{
	const char *suffix = strrchr(settings->output, '.');
	bool compress = suffix && !strcmp(suffix, ".gz");

	files[file] = gzopen(writer_path(file), compress ? "we1" : "weT");
	if (!files[file])
		cannot_write(file);
	gzbuffer(files[file], BUFFER_SIZE);
	gzprintf(files[file], HEADER "volatile=%llu capacity=%llu\n", settings->volatile_bytes,
		 settings->capacity);
}

static bool is_trace(const char *path)
{
	char start[sizeof(HEADER)] = "";
	gzFile file = gzopen(path, "re");

	if (!file)
		return false;
	gzread(file, start, strlen(HEADER));
	gzclose(file);
	return !strcmp(start, HEADER);
}

/* "simulate FILE*" must not take in the threads of an earlier run. */
static void remove_old_trace(unsigned int file)
{
	const char *path = writer_path(file);
	struct stat info;

	if (stat(path, &info))
		return;
	/* A run that was interrupted may have left it empty. */
	if (S_ISREG(info.st_mode) && (!info.st_size || is_trace(path))) {
		if (unlink(path))
			die_errno("cannot remove the old trace %s", path);
	} else if (file < settings->cores) {
		die(EXIT_USAGE,
		    "%s is no trace, and a thread may need that name; move it, or choose another --output",
		    path);
	}
}

void writer_init(const struct trace_settings *trace_settings)
{
	struct stat info;

	settings = trace_settings;
	if (!stat(settings->output, &info) && !S_ISREG(info.st_mode) && !S_ISDIR(info.st_mode) &&
	    settings->cores > 1)
		die(EXIT_USAGE,
		    "%s is not a regular file; add --cores 1 to put all threads into it",
		    settings->output);
	for (unsigned int file = 1; file < MAX_TRACE_FILES; file++)
		remove_old_trace(file);
	create_file(0);
}

/*
 * Writes one access, @instructions after the thread's last.  @read and @written are addresses,
 * or NO_LINE.  @word takes the place of @read, as in "12 flush 4096" beside "12 8192 4096".
 */
void writer_put(unsigned int thread, u64 instructions, const char *word, u64 read, u64 written)
{
	unsigned int file = thread % settings->cores;
	char text[80], *end = text;

	end += word ? sprintf(end, "%llu %s", instructions, word) :
		      sprintf(end, "%llu %llu", instructions, read);
	if (written != NO_LINE)
		end += sprintf(end, " %llu", written);
	*end++ = '\n';

	if (!files[file])
		create_file(file);
	if (!gzwrite(files[file], text, end - text))
		cannot_write(file);
}

/* Returns how many files there are. */
unsigned int writer_finish(void)
{
	unsigned int file;

	for (file = 0; file < MAX_TRACE_FILES && files[file]; file++)
		if (gzclose(files[file]) != Z_OK)
			cannot_write(file);
	return file;
}
