// SPDX-License-Identifier: GPL-2.0
/* Copy standard input over the start of a file with the CPU's own stores. */

#include <err.h>
#include <fcntl.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

int main(int argc, char **argv)
{
	bool flush = !(argc == 3 && !strcmp(argv[1], "--no-msync"));
	const char *path = argv[argc - 1];
	static char text[1 << 20];
	struct statx file;
	size_t len;
	void *map;
	int fd;

	if (flush && argc != 2)
		errx(2, "usage: mapwrite [--no-msync] FILE <DATA");

	len = fread(text, 1, sizeof(text), stdin);
	if (!len || getchar() != EOF || ferror(stdin))
		errx(1, "standard input must give 1 to %zu bytes", sizeof(text));

	fd = open(path, O_RDWR | O_CREAT, 0644);
	if (fd < 0 || statx(fd, "", AT_EMPTY_PATH, STATX_SIZE, &file))
		err(1, "%s", path);
	if (!(file.stx_attributes & STATX_ATTR_DAX))
		errx(1, "%s is not a DAX file; mount with -o dax", path);
	if (file.stx_size < len && ftruncate(fd, len))
		err(1, "ftruncate");

	map = mmap(NULL, len, PROT_WRITE, MAP_SHARED, fd, 0);
	if (map == MAP_FAILED)
		err(1, "mmap");
	memcpy(map, text, len);
	if (flush && msync(map, len, MS_SYNC))
		err(1, "msync");
	return 0;
}
