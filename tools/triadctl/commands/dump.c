// SPDX-License-Identifier: GPL-2.0

#include <fcntl.h>
#include <stdio.h>
#include <unistd.h>
#include <linux/string.h>

#include "command.h"
#include "image/describe.h"
#include "lib/message.h"
#include "lib/output.h"
#include "lib/parse.h"
#include "lib/progress.h"

static const char *page_number, *output_path;

static int dump_page(struct image *image, u64 page)
{
	u8 plain[TRIAD_PAGE_SIZE];
	int err = 0;

	if (page >= image->geo.pages)
		die(EXIT_USAGE, "--page: the last page is %llu", image->geo.pages - 1);

	output_object("page");
	describe_page(image, page);
	if (!image_lacks_key(image)) {
		image_power_on(image);
		err = triad_read(image->ctl, TRIAD_PERSISTENT, page * TRIAD_PAGE_SIZE, plain,
				 sizeof(plain));
		output_bool("verifies", !err);
	}
	output_close();
	return err ? EXIT_FOUND : 0;
}

/* Save what can be saved, sector by sector.  Returns the bytes replaced with zeros. */
static unsigned int salvage_page(struct image *image, u64 pos, u8 *plain)
{
	unsigned int at, lost = 0;

	if (!triad_read(image->ctl, TRIAD_PERSISTENT, pos, plain, TRIAD_PAGE_SIZE))
		return 0;
	for (at = 0; at < TRIAD_PAGE_SIZE; at += TRIAD_SECTOR_SIZE) {
		if (!triad_read(image->ctl, TRIAD_PERSISTENT, pos + at, plain + at,
				TRIAD_SECTOR_SIZE))
			continue;
		memset(plain + at, 0, TRIAD_SECTOR_SIZE);
		lost += TRIAD_SECTOR_SIZE;
	}
	return lost;
}

/* Returns the bytes replaced with zeros, or -1 and errno. */
static s64 decrypt(struct image *image, FILE *to, bool sparse)
{
	u64 pos, capacity = triad_capacity(&image->geo), lost = 0;
	u8 plain[TRIAD_PAGE_SIZE];

	for (pos = 0; pos < capacity; pos += sizeof(plain)) {
		progress("decrypt", pos, capacity);
		lost += salvage_page(image, pos, plain);
		if (sparse && !memchr_inv(plain, 0, sizeof(plain)))
			continue;
		if ((sparse && fseeko(to, pos, SEEK_SET)) || !fwrite(plain, sizeof(plain), 1, to))
			return -1;
	}
	if (fflush(to) || (sparse && (ftruncate(fileno(to), capacity) || fsync(fileno(to)))))
		return -1;
	return lost;
}

static s64 decrypt_to_stdout(struct image *image)
{
	s64 lost = decrypt(image, stdout, false);

	if (lost < 0)
		die_errno("cannot write to standard output");
	return lost;
}

/* Only a new file will do, which also keeps the images themselves safe. */
static s64 decrypt_to_file(struct image *image, const char *path)
{
	int err, fd = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
	FILE *file = fd < 0 ? NULL : fdopen(fd, "w");
	s64 lost;

	if (!file && errno == EEXIST)
		die(EXIT_FAILED, "%s exists; remove it or choose another name", path);
	if (!file)
		die_errno("cannot create %s", path);
	lost = decrypt(image, file, true);
	if (lost < 0 || fclose(file)) {
		err = errno;
		unlink(path);
		errno = err;
		die_errno("cannot write %s", path);
	}

	output_string("output", path);
	output_size("capacity", triad_capacity(&image->geo));
	image_report_damage(image);
	return lost;
}

static int dump_plaintext(struct image *image, const char *path)
{
	bool piped = !strcmp(path, "-");
	s64 lost;

	if (piped && (output_json || isatty(STDOUT_FILENO)))
		die(EXIT_USAGE, "--output - needs a pipe or a file to write to, and no --json");
	image_power_on(image);
	lost = piped ? decrypt_to_stdout(image) : decrypt_to_file(image, path);
	if (lost)
		note("%lld bytes do not verify, and are zeros in the output", lost);
	return lost ? EXIT_FOUND : 0;
}

static int run_dump(char **operands)
{
	struct image image;
	int status = 0;

	if (page_number && output_path)
		die(EXIT_USAGE, "give --page or --output, not both");

	image_open(&image, operands[0]);
	if (page_number)
		status = dump_page(&image, parse_count("--page", page_number, 0));
	else if (output_path)
		status = dump_plaintext(&image, output_path);
	else
		describe_image(&image);
	image_close(&image);
	return status;
}

const struct command dump_command = {
	.name = "dump",
	.operands = "[DIR]",
	.max_operands = 1,
	.summary = "Show what a device's image files hold, or decrypt them",
	.details =
	"DIR holds nvm.img and chip.img, as scripts/vm --images leaves them; they are\n"
	"never changed. Headers, state, log and geometry are shown as stored, before\n"
	"recovery and unverified. No key or salt is ever printed.\n",
	.flags = (const struct flag[]) {
		MEDIA_FLAG, CHIP_FLAG, KEY_FLAG,
		{ "page", "N", &page_number, "show this 4K page's counters and path to the root" },
		{ "output", "FILE", &output_path, "decrypt the device to a new file, or to -" },
		{}
	},
	.run = run_dump,
};
