// SPDX-License-Identifier: GPL-2.0
/* Printing a result as text or as JSON. */

#include <stdio.h>
#include <stdlib.h>

#include "output.h"
#include "progress.h"
#include "size.h"
#include "util.h"

#define MAX_DEPTH	8
#define VALUE_COLUMN	28

bool output_json;

/* The result is held back until it is whole, so that an error can replace it. */
static FILE *out;
static char *held;
static size_t held_len;

static struct {
	bool is_list;
	bool has_members;
} nest[MAX_DEPTH];
static int depth;

/* The length of the valid UTF-8 character of several bytes at @s, or 0 */
static int multibyte_len(const unsigned char *s)
{
	int i, len = *s >= 0xf0 ? 4 : *s >= 0xe0 ? 3 : 2;
	int low = *s == 0xe0 ? 0xa0 : *s == 0xf0 ? 0x90 : 0x80;
	int high = *s == 0xed ? 0x9f : *s == 0xf4 ? 0x8f : 0xbf;

	if (*s < 0xc2 || *s > 0xf4 || s[1] < low || s[1] > high)
		return 0;
	for (i = 2; i < len; i++)
		if ((s[i] & 0xc0) != 0x80)
			return 0;
	return len;
}

/* Strings come from images and from other programs, and may hold any byte. */
static void put_escaped(const char *text)
{
	const unsigned char *s = (const unsigned char *)text;
	int len;

	for (; *s; s += len ?: 1) {
		len = multibyte_len(s);
		if (len)
			fwrite(s, 1, len, out);
		else if (*s < ' ' || *s > '~')
			fprintf(out, output_json ? "\\u%04x" : "\\x%02x", *s);
		else if (output_json && (*s == '"' || *s == '\\'))
			fprintf(out, "\\%c", *s);
		else
			fputc(*s, out);
	}
}

static void begin_json(const char *key)
{
	if (nest[depth].has_members)
		fputs(", ", out);
	else if (!depth)
		fputc('{', out);
	if (key)
		fprintf(out, "\"%s\": ", key);
}

static void begin_text(const char *key, bool is_leaf)
{
	bool starts_item = depth && nest[depth - 1].is_list && !nest[depth].has_members;
	int column;

	if (!key && !is_leaf)
		return;
	if (starts_item)
		column = fprintf(out, "%*s- ", 2 * depth - 2, "");
	else
		column = fprintf(out, "%*s", 2 * depth, "");
	column += key ? fprintf(out, "%s:", key) : fprintf(out, "- ");
	if (!is_leaf)
		fputc('\n', out);
	else if (key)
		fprintf(out, "%*s", max(VALUE_COLUMN - column, 1), "");
}

static void begin_member(const char *key, bool is_leaf)
{
	out = out ?: open_memstream(&held, &held_len);
	if (!out)
		exit(EXIT_FAILED);
	if (output_json)
		begin_json(key);
	else
		begin_text(key, is_leaf);
	nest[depth].has_members = true;
}

static void open_nest(const char *key, bool is_list)
{
	begin_member(key, false);
	if (output_json)
		fputc(is_list ? '[' : '{', out);
	depth++;
	nest[depth].is_list = is_list;
	nest[depth].has_members = false;
}

void output_object(const char *key)
{
	open_nest(key, false);
}

void output_list(const char *key)
{
	open_nest(key, true);
}

void output_close(void)
{
	if (output_json)
		fputc(nest[depth].is_list ? ']' : '}', out);
	else if (!nest[depth].has_members)
		fprintf(out, "%*snone\n", 2 * depth, "");
	depth--;
}

void output_string(const char *key, const char *value)
{
	begin_member(key, true);
	fputs(output_json ? "\"" : "", out);
	put_escaped(value);
	fputs(output_json ? "\"" : "\n", out);
}

void output_number(const char *key, u64 value)
{
	begin_member(key, true);
	fprintf(out, output_json ? "%llu" : "%llu\n", value);
}

void output_size(const char *key, u64 bytes)
{
	if (output_json || bytes < KIB)
		output_number(key, bytes);
	else
		output_string(key, format("%llu (%s)", bytes, rough_size(bytes)));
}

/* A string in JSON too, as many readers round numbers above 2^53. */
void output_hex(const char *key, u64 value)
{
	output_string(key, format("0x%016llx", value));
}

void output_bool(const char *key, bool value)
{
	begin_member(key, true);
	if (output_json)
		fputs(value ? "true" : "false", out);
	else
		fputs(value ? "yes\n" : "no\n", out);
}

/* A member of a list of byte ranges */
void output_range(u64 offset, u64 length)
{
	begin_member(NULL, true);
	if (output_json)
		fprintf(out, "{\"offset\": %llu, \"length\": %llu}", offset, length);
	else
		fprintf(out, "%llu bytes at %llu\n", length, offset);
}

static void release(bool print)
{
	if (!out)
		return;
	fclose(out);
	if (print) {
		progress_clear();
		printf("%s%s", held, output_json ? "}\n" : "");
		fflush(stdout);
	}
	free(held);
	out = NULL;
	depth = 0;
	nest[0].has_members = false;
}

/* Print what has been described; what follows is a new result. */
void output_finish(void)
{
	release(true);
}

void output_error(const char *message, int status)
{
	release(!output_json);
	if (!output_json)
		return;
	output_string("error", message);
	output_number("status", status);
	release(true);
}
