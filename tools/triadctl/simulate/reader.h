/* SPDX-License-Identifier: GPL-2.0 */
/* Reading the records of a trace; see reader.c. */
#ifndef _TRIADCTL_READER_H
#define _TRIADCTL_READER_H

#include <zlib.h>

#include "format.h"

#define READER_BUFFER	(64 * 1024)

enum encoding { ENCODING_UNKNOWN, ENCODING_BYTES, ENCODING_UTF16_LE, ENCODING_UTF16_BE };

/**
 * struct reader - a trace that is being read
 * @file: its source
 * @dialect: its format is known from the first record on
 * @settings: what follows "# triadctl:" in the comments before that record
 * @line: the number of the last record's line, or of the bad one
 * @error: why reading stopped; empty at the end of a good trace
 * @encoding: of the source
 * @ended: the source has no more
 * @after_cr: the last line ended with a carriage return
 * @start: of what is left in @text
 * @end: likewise
 * @text: buffered input, one byte a character even if the source is UTF-16
 */
struct reader {
	gzFile file;
	struct dialect dialect;
	char settings[128];
	u64 line;
	char error[ERROR_SIZE];
	enum encoding encoding;
	bool ended;
	bool after_cr;
	size_t start, end;
	char text[READER_BUFFER];
};

bool reader_open(struct reader *reader, int fd, enum trace_format format);
bool reader_next(struct reader *reader, struct record *record);
void reader_close(struct reader *reader);

#endif
