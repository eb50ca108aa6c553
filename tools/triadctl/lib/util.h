/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _TRIADCTL_UTIL_H
#define _TRIADCTL_UTIL_H

#include <glob.h>
#include <linux/kernel.h>

enum exit_status {
	EXIT_FOUND = 1,		/* the command worked, and found a problem */
	EXIT_USAGE,
	EXIT_NO_DEVICE,
	EXIT_PERMISSION,
	EXIT_BUSY,
	EXIT_KEY,
	EXIT_FAILED,
};

__printf(1, 2) void note(const char *fmt, ...);
__printf(2, 3) _Noreturn void die(int status, const char *fmt, ...);
__printf(1, 2) _Noreturn void die_errno(const char *fmt, ...);
void die_in_child(void);

/* These strings live until the program ends, so keep them out of long loops. */
__printf(1, 2) char *format(const char *fmt, ...);
char *shell_quote(const char *word);
char *read_text(const char *path);

void *resize(void *old, size_t size);
int read_into(const char *path, char *buf, size_t size);
int write_text(const char *path, const char *text);
bool exists(const char *path);
glob_t find_paths(const char *pattern);
bool is_zero(const void *data, size_t len);
u64 now_ms(void);
void sleep_ms(u64 ms);

#endif
