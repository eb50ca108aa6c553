/* SPDX-License-Identifier: GPL-2.0 */
#ifndef AGENT_H
#define AGENT_H

#include <errno.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define LINE	64
#define PAGE	4096

/* Everything returns 0, a negated errno, or one of these. */
#define WRONG	1	/* data is not what was expected */
#define FAULTED	2	/* SIGBUS */
#define USAGE	3

struct command {
	const char *name;
	int min_args;
	int (*run)(char **arg);		/* @arg ends with NULL */
};

/* Define a command.  The linker gathers them. */
#define COMMAND(name, min_args)							\
	static int do_##name(char **arg);					\
	static const struct command name##_command				\
	__attribute__((used, section("commands"), aligned(sizeof(void *)))) = {	\
		#name, min_args, do_##name					\
	};									\
	static int do_##name(char **arg)

extern const struct command __start_commands[], __stop_commands[];

/* main.c */
uint64_t number(const char *text);
void answer(const char *format, ...) __attribute__((format(printf, 1, 2)));

static inline int checked(long result)
{
	return result < 0 ? -errno : 0;
}

/* pattern.c */
#define PATTERN_MAGIC	"PLAINTXT"

void pattern_fill(void *buf, uint64_t pos, size_t len, uint32_t seed);
size_t pattern_match(const void *buf, uint64_t pos, size_t len, uint32_t seed);
int64_t pattern_seed(const void *line, uint64_t pos);

/* file.c */
enum access { BY_READ, BY_WRITE, BY_LOAD, BY_STORE };

int file_get(const char *path);
void file_put(int fd);
int file_map(const char *path, size_t len, char **map);
void *buffer(size_t len);
int guarded_copy(void *dst, const void *src, size_t len);
int transfer(const char *path, enum access how, void *buf, uint64_t pos, size_t len);

#endif /* AGENT_H */
