// SPDX-License-Identifier: GPL-2.0
/*
 * triadctl dump: show the structures in a device's image files, show one page, or
 * decrypt the whole device.  It needs no module, so it can rescue data.
 */

#include <fcntl.h>
#include <unistd.h>
#include <linux/kernel.h>
#include <linux/string.h>

#include "command.h"
#include "image/chunks.h"
#include "lib/message.h"
#include "lib/output.h"
#include "lib/parse.h"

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

struct decryption {
	struct pass pass;
	struct image *image;
	int fd;
	u64 lost;
};

static int decrypt_chunk(struct pass *pass, const struct chunk *chunk)
{
	struct decryption *job = container_of(pass, struct decryption, pass);
	u64 lost = 0;

	for (size_t at = 0; at < chunk->len; at += TRIAD_PAGE_SIZE)
		lost += salvage_page(job->image, chunk->pos + at, chunk->buf + at);
	__atomic_fetch_add(&job->lost, lost, __ATOMIC_RELAXED);
	return 0;
}

static int write_fully(int fd, const u8 *buf, size_t len)
{
	while (len) {
		ssize_t done = TEMP_FAILURE_RETRY(write(fd, buf, len));

		if (done < 0)
			return -errno;
		buf += done;
		len -= done;
	}
	return 0;
}

static int write_chunk(struct pass *pass, const struct chunk *chunk)
{
	return write_fully(container_of(pass, struct decryption, pass)->fd, chunk->buf, chunk->len);
}

/* Write only the pages that are not all zeros, so that the others stay holes in the file. */
static int write_sparse_chunk(struct pass *pass, const struct chunk *chunk)
{
	int err = 0, fd = container_of(pass, struct decryption, pass)->fd;
	size_t start, end;

	for (start = 0; !err && start < chunk->len; start = end + TRIAD_PAGE_SIZE) {
		end = start;
		while (end < chunk->len && memchr_inv(chunk->buf + end, 0, TRIAD_PAGE_SIZE))
			end += TRIAD_PAGE_SIZE;
		if (end > start)
			err = lseek(fd, chunk->pos + start, SEEK_SET) < 0 ? -errno :
			      write_fully(fd, chunk->buf + start, end - start);
	}
	return err;
}

/* Returns the bytes replaced with zeros, or -1 and errno. */
static s64 decrypt(struct image *image, int fd, bool sparse)
{
	struct decryption job = {
		{ "decrypt", decrypt_chunk, sparse ? write_sparse_chunk : write_chunk }, image, fd
	};

	errno = -image_run_pass(image, &job.pass);
	if (errno || (sparse && (ftruncate(fd, triad_capacity(&image->geo)) || fsync(fd))))
		return -1;
	return job.lost;
}

/* @path must not exist yet, so the output can never overwrite one of the image files. */
static s64 decrypt_to_file(struct image *image, const char *path)
{
	int err, fd = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
	s64 lost;

	if (fd < 0 && errno == EEXIST)
		die(EXIT_FAILED, "%s exists; remove it or choose another name", path);
	if (fd < 0)
		die_errno("cannot create %s", path);
	lost = decrypt(image, fd, true);
	if (lost < 0 || close(fd)) {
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
	lost = piped ? decrypt(image, STDOUT_FILENO, false) : decrypt_to_file(image, path);
	if (lost < 0)
		die_errno("cannot write to standard output");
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
