// SPDX-License-Identifier: GPL-2.0
/*
 * The shell tests' hands: it makes the system calls that a shell cannot, and
 * keeps files open and mapped from one step of a test to the next.  One process
 * serves a whole test, since starting one is slow on an emulated CPU.
 *
 * A request is a line of words separated by tabs, or else the command line.  The
 * reply is a line: "ok", an errno's name, "SIGBUS" or "WRONG", then any answer.
 * Each command is described where it is defined.
 */

#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "agent.h"

#define MAX_WORDS	16

static char reply[1024];

void answer(const char *format, ...)
{
	size_t used = strlen(reply);
	va_list args;

	va_start(args, format);
	vsnprintf(reply + used, sizeof(reply) - used, format, args);
	va_end(args);
}

/* As in C, and with K or M after it if need be */
uint64_t number(const char *text)
{
	char *end;
	uint64_t value = strtoull(text, &end, 0);

	if (!strcmp(end, "K"))
		return value << 10;
	if (!strcmp(end, "M"))
		return value << 20;
	if (*end || end == text) {
		fprintf(stderr, "# agent: cannot parse \"%s\"\n", text);
		exit(1);
	}
	return value;
}

static int dispatch(int words, char **word)
{
	for (const struct command *command = __start_commands; command < __stop_commands; command++)
		if (!strcmp(command->name, word[0]) && words > command->min_args)
			return command->run(word + 1);
	return USAGE;
}

static int serve(int words, char **word)
{
	static const char *const names[] = {
		[0] = "ok", [WRONG] = "WRONG", [FAULTED] = "SIGBUS", [USAGE] = "USAGE"
	};
	int result;

	reply[0] = '\0';
	result = dispatch(words, word);
	printf("%s %s\n", result < 0 ? strerrorname_np(-result) : names[result], reply);
	fflush(stdout);
	return result;
}

int main(int argc, char **argv)
{
	char line[8192];

	if (argc > 1)
		return serve(argc - 1, argv + 1) != 0;

	/* An interrupted test still needs us to clean up; we end with its pipe. */
	signal(SIGINT, SIG_IGN);
	signal(SIGTERM, SIG_IGN);

	while (fgets(line, sizeof(line), stdin)) {
		char *word[MAX_WORDS + 1] = { NULL }, *rest = line;
		int words = 0;

		line[strcspn(line, "\n")] = '\0';
		while (rest && words < MAX_WORDS)
			word[words++] = strsep(&rest, "\t");
		serve(words, word);
	}
	return 0;
}
