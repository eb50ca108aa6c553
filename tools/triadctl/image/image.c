// SPDX-License-Identifier: GPL-2.0
/*
 * Running the driver's controller on a device's two image files: the media, which is
 * the encrypted NVM, and the chip, which is the processor's persistent registers.
 * Recovery and repair write, so the files are opened read-only and mapped privately.
 */

#include <fcntl.h>
#include <string.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <linux/err.h>
#include <shim.h>

#include "image.h"
#include "lib/message.h"
#include "lib/output.h"

const char *image_media_path, *image_chip_path, *image_key_path;

static int open_file(const char *path, u64 *size)
{
	int fd = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
	struct stat st;

	if (fd < 0 || fstat(fd, &st))
		die_errno("cannot open %s", path);
	if (!S_ISREG(st.st_mode) && !S_ISBLK(st.st_mode))
		die(EXIT_USAGE, "%s is not an image file", path);
	*size = lseek(fd, 0, SEEK_END);
	return fd;
}

static void *map_copy(int fd, const char *path, u64 offset, u64 size)
{
	void *copy = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_NORESERVE, fd,
			  offset);

	if (copy == MAP_FAILED)
		die_errno("cannot map %s", path);
	close(fd);
	return copy;
}

static void map_chip(struct image *image, const char *path)
{
	u64 size;
	int fd = open_file(path, &size);

	if (size != TRIAD_CHIP_SIZE)
		die(EXIT_FAILED, "%s is not a chip image: it has %llu bytes, and a chip has %llu",
		    path, size, TRIAD_CHIP_SIZE);
	image->chip = map_copy(fd, path, 0, size);
}

/*
 * The persistent region ends the file; the non-persistent one may come before it.  Take
 * its size from the chip, or else from the superblock in the last page.  Failing both,
 * take the whole file, and leave the controller to say what is wrong.
 */
static void map_media(struct image *image, const char *path)
{
	const struct triad_chip_header *header = &image->chip->header;
	struct triad_geometry *geo = &image->geo;
	struct triad_superblock sb = {};
	u64 size;
	int fd = open_file(path, &size);

	if (le64_to_cpu(header->magic) != TRIAD_CHIP_MAGIC ||
	    triad_geometry_of_version(geo, le64_to_cpu(header->size),
				      le32_to_cpu(header->version))) {
		if (pread(fd, &sb, sizeof(sb), size - TRIAD_PAGE_SIZE) != sizeof(sb) ||
		    le64_to_cpu(sb.magic) != TRIAD_MEDIA_MAGIC ||
		    triad_geometry_of_version(geo, le64_to_cpu(sb.size), le32_to_cpu(sb.version)))
			triad_geometry_init(geo, size);
	}

	if (size < geo->size)
		die(EXIT_FAILED, "%s has %llu bytes, but the region had %llu: is it cut short?",
		    path, size, geo->size);
	if (!geo->size || size % TRIAD_PAGE_SIZE)
		die(EXIT_FAILED, "%s is not a media image: those are whole pages, 2M or more",
		    path);
	image->media = map_copy(fd, path, size - geo->size, geo->size);
}

/* scripts/vm locks the folder while its guest runs. */
static void check_folder(const char *dir)
{
	int fd = open(dir, O_RDONLY | O_DIRECTORY | O_CLOEXEC);

	if (fd < 0 && errno == ENOTDIR)
		die(EXIT_USAGE, "%s is not a folder; name files with --media and --chip", dir);
	if (fd < 0)
		die_errno("cannot open %s", dir);
	if (flock(fd, LOCK_SH | LOCK_NB) && errno == EWOULDBLOCK)
		note("a guest is using %s; what it writes meanwhile will look like damage", dir);
	close(fd);
}

void image_open(struct image *image, const char *dir)
{
	if (!dir && !(image_media_path && image_chip_path))
		die(EXIT_USAGE, "name a folder with nvm.img and chip.img, or --media and --chip");
	if (dir)
		check_folder(dir);

	/* A core dump would hold the keys. */
	prctl(PR_SET_DUMPABLE, 0);
	*image = (struct image) {};
	map_chip(image, image_chip_path ?: format("%s/chip.img", dir));
	map_media(image, image_media_path ?: format("%s/nvm.img", dir));
}

bool image_lacks_key(const struct image *image)
{
	return le32_to_cpu(image->chip->header.flags) & TRIAD_HEADER_EXTERNAL_KEY &&
	       !image_key_path;
}

/* Recover the copy, as loading the module would. */
void image_power_on(struct image *image)
{
	const struct triad_cache_config cache = { TRIAD_CACHE_BYTES, TRIAD_CACHE_WAYS };
	const struct triad_config config = {
		.media[TRIAD_PERSISTENT] = { image->media, image->geo.size },
		.chip = image->chip,
		.counter_cache = cache,
		.tree_cache = cache,
	};
	u8 key[TRIAD_KEY_SIZE];
	int err;

	/* The messages about damage say no more than the report does. */
	shim_log = shim_keep_last_line;
	image->ctl = triad_create(&config);
	if (IS_ERR(image->ctl))
		die(EXIT_FAILED, "cannot start: %s", strerror(-PTR_ERR(image->ctl)));
	triad_tunables(image->ctl)->allow_insecure = true;

	if (image_key_path)
		read_key_file(image_key_path, key);
	err = triad_power_on(image->ctl, image_key_path ? key : NULL, 0);
	explicit_bzero(key, sizeof(key));

	if (err == -ENOKEY)
		die(EXIT_KEY, "the device was formatted with an external key; give --key-file");
	if (err == -EKEYREJECTED &&
	    le32_to_cpu(image->chip->header.flags) & TRIAD_HEADER_EXTERNAL_KEY)
		die(EXIT_KEY, "%s is not the key that the device was formatted with",
		    image_key_path);
	if (err == -EKEYREJECTED)
		die(EXIT_KEY, "the device keeps its own key in the chip; leave out --key-file");
	if (err)
		die(EXIT_FAILED, "the driver would refuse this: %s",
		    *shim_last_line ? shim_last_line : strerror(-err));
}

/* Print the unverifiable ranges, and return whether there is any damage. */
bool image_report_damage(struct image *image)
{
	struct triad_damage_info damage;
	u64 offset = 0, length = 0;

	triad_get_damage(image->ctl, TRIAD_PERSISTENT, &damage);
	output_size("unverifiable_bytes", damage.bytes);
	output_list("unverifiable");
	while (triad_next_damage(image->ctl, TRIAD_PERSISTENT, offset + length, &offset, &length))
		output_range(offset, length);
	output_close();
	output_bool("list_incomplete", damage.incomplete);
	return damage.bytes || damage.incomplete;
}

void image_close(struct image *image)
{
	if (image->ctl)
		triad_destroy(image->ctl);
	explicit_bzero(image->chip, offsetof(struct triad_chip, pad1));
	munmap(image->chip, TRIAD_CHIP_SIZE);
	munmap(image->media, image->geo.size);
}
