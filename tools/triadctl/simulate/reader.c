// SPDX-License-Identifier: GPL-2.0
/*
 * Reading a memory trace line by line from a file or pipe, in a fixed amount of memory.
 * It takes gzip, UTF-16 and any line ending, and leaves parsing each line to format.c.
 */

#include <stdio.h>
#include <string.h>

#include <linux/kernel.h>

#include "reader.h"

#define LONGEST_LINE	(READER_BUFFER / 2)
#define SETTINGS_MARK	"# triadctl:"

/* Take over @fd, unless memory is short.  @format may be FORMAT_UNKNOWN. */
bool reader_open(struct reader *reader, int fd, enum trace_format format)
{
	memset(reader, 0, offsetof(struct reader, text));
	reader->dialect = dialect_of(format);
	reader->file = gzdopen(fd, "r");
	return reader->file;
}

void reader_close(struct reader *reader)
{
	gzclose(reader->file);
}

static bool stop(struct reader *reader, const char *error)
{
	snprintf(reader->error, sizeof(reader->error), "%s", error);
	return false;
}

static bool identify(struct reader *reader, const u8 *bytes, size_t len)
{
	static const struct {
		const char *magic;
		const char *advice;
	} packed[] = {
		{ "\3757zXZ", "this is an xz file; pipe it in through xzcat" },
		{ "\x28\xb5\x2f\xfd", "this is a zstd file; pipe it in through zstdcat" },
		{ "BZh", "this is a bzip2 file; pipe it in through bzcat" },
		{ "PK\3\4", "this is a zip file; pipe it in through unzip -p" },
	};
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(packed); i++)
		if (len >= strlen(packed[i].magic) &&
		    !memcmp(bytes, packed[i].magic, strlen(packed[i].magic)))
			return stop(reader, packed[i].advice);

	/* PowerShell redirects into UTF-16.  Without a mark, its zero bytes tell. */
	if (len >= 2 && ((bytes[0] == 0xff && bytes[1] == 0xfe) || (bytes[0] && !bytes[1])))
		reader->encoding = ENCODING_UTF16_LE;
	else if (len >= 2 && ((bytes[0] == 0xfe && bytes[1] == 0xff) || (!bytes[0] && bytes[1])))
		reader->encoding = ENCODING_UTF16_BE;
	else
		reader->encoding = ENCODING_BYTES;
	return true;
}

/* In place.  What is not ASCII is a blank, or else good only in a comment. */
static size_t utf16_to_ascii(u8 *bytes, size_t len, bool big_endian)
{
	size_t i;

	for (i = 0; i < len / 2; i++) {
		unsigned int unit = bytes[2 * i + big_endian] | bytes[2 * i + !big_endian] << 8;

		bytes[i] = unit < 0x80 ? unit : unit == 0xa0 || unit == 0xfeff ? ' ' : '?';
	}
	if (len % 2)
		bytes[i++] = '?';
	return i;
}

/* Move the unfinished line to the front, and read more behind it. */
static bool refill(struct reader *reader)
{
	size_t kept = reader->end - reader->start, wanted = READER_BUFFER - LONGEST_LINE;
	u8 *fresh = (u8 *)reader->text + kept;
	int len, error;

	if (kept > LONGEST_LINE)
		return stop(reader, "the line is over 32 KiB long; is this a trace?");
	memmove(reader->text, reader->text + reader->start, kept);

	len = gzread(reader->file, fresh, wanted);
	gzerror(reader->file, &error);
	if (error != Z_OK)
		return stop(reader, error == Z_ERRNO ? strerror(errno) :
				    error == Z_BUF_ERROR ? "the gzip data is cut short after here" :
							   "the gzip data is damaged after here");
	reader->ended = len < wanted;

	if (reader->encoding == ENCODING_UNKNOWN && !identify(reader, fresh, len))
		return false;
	if (reader->encoding != ENCODING_BYTES)
		len = utf16_to_ascii(fresh, len, reader->encoding == ENCODING_UTF16_BE);
	reader->start = 0;
	reader->end = kept + len;
	return true;
}

/* A line ends with LF, CR LF, CR, or the file. */
static bool next_line(struct reader *reader, const char **line, size_t *len)
{
	const char *text = reader->text;
	size_t at;

	reader->line++;
	for (;;) {
		if (reader->after_cr && reader->start < reader->end) {
			reader->start += text[reader->start] == '\n';
			reader->after_cr = false;
		}
		for (at = reader->start; at < reader->end; at++)
			if (text[at] == '\n' || text[at] == '\r')
				break;
		if (at < reader->end || reader->ended)
			break;
		if (!refill(reader))
			return false;
	}
	if (reader->start == reader->end)
		return false;

	*line = text + reader->start;
	*len = at - reader->start;
	reader->after_cr = at < reader->end && text[at] == '\r';
	reader->start = min(at + 1, reader->end);
	return true;
}

/*
 * Let a buffer of the lines after an ambiguous @line decide the format.  If they do,
 * that line is the next to be read again.
 */
static bool decide_by_later_lines(struct reader *reader, const char *line)
{
	struct dialect dialect = reader->dialect;
	const char *at, *end, *eol;
	char error[ERROR_SIZE];
	struct record record;

	reader->start = line - reader->text;
	if (!reader->ended && reader->end - reader->start <= LONGEST_LINE && !refill(reader))
		return false;

	at = reader->text + reader->start;
	end = reader->text + reader->end;
	for (; at < end && !dialect.decided; at = eol + 1) {
		for (eol = at; eol < end && *eol != '\n' && *eol != '\r'; eol++)
			;
		if ((eol == end && !reader->ended) ||
		    format_parse(&dialect, at, eol - at, &record, error) == LINE_BAD)
			return false;
	}
	if (!dialect.decided)
		return false;

	reader->dialect = dialect;
	reader->line--;
	reader->after_cr = false;
	reader->error[0] = '\0';
	return true;
}

/* A comment such as "# triadctl: volatile=12G", by which a trace describes its machine */
static bool keep_settings(struct reader *reader, const char *line, size_t len)
{
	const char *mark = memchr(line, '#', len), *end = line + len;

	if (!mark || end - mark < strlen(SETTINGS_MARK) ||
	    strncasecmp(mark, SETTINGS_MARK, strlen(SETTINGS_MARK)))
		return true;
	mark += strlen(SETTINGS_MARK);
	len = strlen(reader->settings);
	if (len + 1 + (end - mark) >= sizeof(reader->settings))
		return stop(reader, "the comment " SETTINGS_MARK " is too long");
	sprintf(reader->settings + len, " %.*s", (int)(end - mark), mark);
	return true;
}

/* The next record; if there is none, see ->error. */
bool reader_next(struct reader *reader, struct record *record)
{
	enum line_type type;
	const char *line;
	size_t len;

	while (next_line(reader, &line, &len)) {
		type = format_parse(&reader->dialect, line, len, record, reader->error);
		if (type == LINE_AMBIGUOUS && decide_by_later_lines(reader, line))
			continue;
		if (type != LINE_EMPTY)
			return type == LINE_RECORD;
		if (!reader->dialect.has_records && !keep_settings(reader, line, len))
			break;
	}
	return false;
}
