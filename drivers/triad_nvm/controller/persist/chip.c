// SPDX-License-Identifier: GPL-2.0
/*
 * Formatting, loading and updating the header, state and damage list of the chip: the
 * processor's persistent registers, whose layout is in <triad_nvm/format.h>.  The
 * controller works on copies of them, and commits each change atomically.
 *
 * The chip is safe from an attacker, but users copy it about as a file, so nothing read
 * from it is used unchecked.
 */

#include <crypto/algapi.h>
#include <linux/kernel.h>
#include <linux/random.h>
#include <linux/string.h>

#include "chip.h"
#include "gate.h"
#include "keys.h"

/* The checksum of the header or the state, which is stored in its last word */
static __le64 checksum(const void *data, size_t size)
{
	static const siphash_key_t no_key;

	return cpu_to_le64(siphash(data, size - sizeof(__le64), &no_key));
}

/* Store to the copy that is not in use, then switch to it. */
static void commit(struct triad_ctl *ctl, __le64 *select, void *copies, size_t stride,
		   const void *src, size_t len)
{
	unsigned int next = !*select;

	triad_gate_store_chip(ctl, copies + next * stride, src, len);
	triad_gate_store_word(ctl, select, next);
}

void triad_chip_commit_state(struct triad_ctl *ctl)
{
	struct triad_chip_state *state = &ctl->state;

	state->checksum = checksum(state, sizeof(*state));
	commit(ctl, &ctl->chip->state_select, ctl->chip->state, sizeof(*state), state,
	       sizeof(*state));
}

void triad_chip_commit_flag(struct triad_ctl *ctl, u32 flag, bool on)
{
	u32 flags = le32_to_cpu(ctl->state.flags);

	WRITE_ONCE(ctl->state.flags, cpu_to_le32(on ? flags | flag : flags & ~flag));
	triad_chip_commit_state(ctl);
}

void triad_chip_commit_damage(struct triad_ctl *ctl)
{
	struct triad_chip_damage *list = &ctl->region[TRIAD_PERSISTENT].damage;
	size_t len = offsetof(struct triad_chip_damage, range) +
		     le32_to_cpu(list->count) * sizeof(list->range[0]);

	commit(ctl, &ctl->chip->damage_select, ctl->chip->damage, sizeof(*list), list, len);
}

bool triad_chip_is_blank(const struct triad_ctl *ctl)
{
	return !memchr_inv(ctl->chip, 0, sizeof(*ctl->chip));
}

/* During a format, the header holds the first word of the media's old and new uuids. */
static __le64 *old_uuid_word(const struct triad_ctl *ctl)
{
	return (__le64 *)ctl->chip->header.uuid;
}

static __le64 *new_uuid_word(const struct triad_ctl *ctl)
{
	return (__le64 *)ctl->chip->header.reserved;
}

/* Whether a format that was cut short was at work on the media that has @sb */
bool triad_chip_was_formatting(const struct triad_ctl *ctl, const struct triad_superblock *sb)
{
	return !memcmp(sb->uuid, old_uuid_word(ctl), sizeof(__le64)) ||
	       !memcmp(sb->uuid, new_uuid_word(ctl), sizeof(__le64));
}

/* Size the dirty and shadow tables for the caches; returns whether ctl->state changed. */
bool triad_chip_fit_tables(struct triad_ctl *ctl)
{
	unsigned int room = ctl->region[TRIAD_PERSISTENT].geo.shadow_slots;
	__le32 shadow_slots = cpu_to_le32(min(triad_cache_slots(ctl), room));
	__le32 dirty_slots = cpu_to_le32(ctl->tree_cache.slots);
	struct triad_chip_state *state = &ctl->state;

	if (state->dirty_slots == dirty_slots && state->shadow_slots == shadow_slots)
		return false;
	state->dirty_slots = dirty_slots;
	state->shadow_slots = shadow_slots;
	return true;
}

/* The sizes were checked when the controller was created. */
static void lay_out(struct triad_ctl *ctl, unsigned int version)
{
	unsigned int id;

	if (ctl->version == version)
		return;
	ctl->version = version;
	for (id = 0; id < TRIAD_REGIONS; id++)
		triad_geometry_of_version(&ctl->region[id].geo, ctl->region[id].geo.size, version);
}

/*
 * Give the device a new identity; @old is what lies in the first superblock's place.
 * The first store marks the chip as being formatted, so that an interrupted format can
 * be finished, and the next two record on which media.
 */
int triad_chip_begin_format(struct triad_ctl *ctl, const u8 *key,
			    const struct triad_superblock *old)
{
	struct triad_chip_header *header = &ctl->header;
	int err;

	lay_out(ctl, TRIAD_FORMAT_VERSION);
	*header = (struct triad_chip_header) {
		.magic = cpu_to_le64(TRIAD_CHIP_MAGIC),
		.version = cpu_to_le32(TRIAD_FORMAT_VERSION),
		.flags = cpu_to_le32(key ? TRIAD_HEADER_EXTERNAL_KEY : 0),
		.size = cpu_to_le64(ctl->region[TRIAD_PERSISTENT].geo.size),
	};
	get_random_bytes(header->uuid, sizeof(header->uuid));
	if (key)
		memcpy(header->key, key, sizeof(header->key));
	else
		get_random_bytes(header->key, sizeof(header->key));
	err = triad_derive(ctl, "key check", header->key_check);
	if (err)
		return err;

	triad_gate_store_word(ctl, &ctl->chip->header.magic, TRIAD_FORMATTING_MAGIC);
	triad_gate_store_chip(ctl, old_uuid_word(ctl), old->uuid, sizeof(__le64));
	triad_gate_store_chip(ctl, new_uuid_word(ctl), header->uuid, sizeof(__le64));
	triad_gate_clear_chip(ctl, &ctl->chip->header + 1, sizeof(*ctl->chip) - sizeof(*header));
	return 0;
}

void triad_chip_finish_format(struct triad_ctl *ctl)
{
	struct triad_chip_header header = ctl->header;
	const size_t skip = sizeof(header.magic);

	ctl->state = (struct triad_chip_state) {
		.scheme = TRIAD_DEFAULT_SCHEME,
		.major_limit = cpu_to_le64(1),
	};
	triad_chip_fit_tables(ctl);
	get_random_bytes(ctl->state.salt, sizeof(ctl->state.salt));
	triad_chip_commit_state(ctl);

	if (le32_to_cpu(header.flags) & TRIAD_HEADER_EXTERNAL_KEY)
		memset(header.key, 0, sizeof(header.key));
	header.checksum = checksum(&header, sizeof(header));
	/*
	 * Storing the header zeroes new_uuid_word().  So put the new uuid in the other word
	 * first, and triad_chip_was_formatting() knows the media even if that store is torn.
	 */
	triad_gate_store_chip(ctl, old_uuid_word(ctl), header.uuid, sizeof(__le64));
	triad_gate_store_chip(ctl, (u8 *)ctl->chip + skip, (u8 *)&header + skip,
			      sizeof(header) - skip);
	triad_gate_store_word(ctl, &ctl->chip->header.magic, TRIAD_CHIP_MAGIC);
	memzero_explicit(&header, sizeof(header));
}

int triad_chip_damaged(const char *part)
{
	pr_err("the chip's %s is damaged; restore the chip, or give up the data with format=1\n",
	       part);
	return -EUCLEAN;
}

static int load_header(struct triad_ctl *ctl)
{
	struct triad_chip_header *header = &ctl->header;
	u64 size = ctl->region[TRIAD_PERSISTENT].geo.size;

	*header = ctl->chip->header;
	if (le32_to_cpu(header->version) > TRIAD_FORMAT_VERSION) {
		pr_err("the chip has format version %u and this build knows %u; use a newer one\n",
		       le32_to_cpu(header->version), TRIAD_FORMAT_VERSION);
		return -EPROTONOSUPPORT;
	}
	if (header->checksum != checksum(header, sizeof(*header)) || !header->version ||
	    le32_to_cpu(header->flags) & ~TRIAD_HEADER_EXTERNAL_KEY)
		return triad_chip_damaged("header");

	if (le64_to_cpu(header->size) != size) {
		pr_err("the device was formatted with a persistent region of %llu KiB, not %llu KiB; restore that layout, or give up the data with format=1\n",
		       le64_to_cpu(header->size) >> 10, size >> 10);
		return -EMEDIUMTYPE;
	}
	if (ctl->has_run && le32_to_cpu(header->version) != ctl->version) {
		pr_err("the chip now has format version %u, not %u, and so another capacity; load the module again\n",
		       le32_to_cpu(header->version), ctl->version);
		return -EMEDIUMTYPE;
	}
	lay_out(ctl, le32_to_cpu(header->version));
	return 0;
}

static int load_key(struct triad_ctl *ctl, const u8 *key)
{
	bool external = le32_to_cpu(ctl->header.flags) & TRIAD_HEADER_EXTERNAL_KEY;
	u8 check[TRIAD_HMAC_SIZE];
	int err;

	if (external && !key) {
		pr_err("no key: the device was formatted with a key from the keyring; name it with key=\n");
		return -ENOKEY;
	}
	if (key && !external) {
		pr_err("wrong key: the device keeps its own key in the chip; leave out key=\n");
		return -EKEYREJECTED;
	}
	if (key)
		memcpy(ctl->header.key, key, sizeof(ctl->header.key));

	err = triad_derive(ctl, "key check", check);
	if (err || !crypto_memneq(check, ctl->header.key_check, sizeof(check)))
		return err;
	if (!key)
		return triad_chip_damaged("key");
	pr_err("wrong key: the device was formatted with another; name that one with key=\n");
	return -EKEYREJECTED;
}

static int load_state(struct triad_ctl *ctl)
{
	u64 select = le64_to_cpu(ctl->chip->state_select);
	struct triad_chip_state state = ctl->chip->state[select & 1];
	u64 major_limit = le64_to_cpu(state.major_limit);
	bool valid;

	valid = select <= 1 && state.checksum == checksum(&state, sizeof(state)) &&
		!state.scheme[sizeof(state.scheme) - 1] &&
		!(le32_to_cpu(state.flags) & ~TRIAD_STATE_FLAGS) &&
		le32_to_cpu(state.dirty_slots) <= TRIAD_DIRTY_SLOTS &&
		le32_to_cpu(state.shadow_slots) <= ctl->region[TRIAD_PERSISTENT].geo.shadow_slots &&
		major_limit && major_limit <= TRIAD_MAJOR_SERIAL;
	if (valid)
		ctl->state = state;
	memzero_explicit(&state, sizeof(state));
	return valid ? 0 : triad_chip_damaged("state");
}

static bool damage_is_valid(const struct triad_chip_damage *list, u64 sectors)
{
	u64 floor = 0;
	unsigned int i;

	if (le32_to_cpu(list->count) > TRIAD_DAMAGE_RANGES ||
	    le32_to_cpu(list->flags) & ~TRIAD_DAMAGE_INCOMPLETE)
		return false;

	for (i = 0; i < le32_to_cpu(list->count); i++) {
		u64 start = le64_to_cpu(list->range[i].start);
		u64 end = le64_to_cpu(list->range[i].end);

		if (start < floor || start >= end || end > sectors)
			return false;
		floor = end + 1;
	}
	return true;
}

static int load_damage(struct triad_ctl *ctl)
{
	struct triad_region *region = &ctl->region[TRIAD_PERSISTENT];
	u64 select = le64_to_cpu(ctl->chip->damage_select);

	region->damage = ctl->chip->damage[select & 1];
	if (select <= 1 && damage_is_valid(&region->damage, region->geo.pages * TRIAD_PAGE_SECTORS))
		return 0;

	memset(&region->damage, 0, sizeof(region->damage));
	return triad_chip_damaged("damage list");
}

/* Read a chip that has our magic.  Writes nothing. */
int triad_chip_load(struct triad_ctl *ctl, const u8 *key)
{
	return load_header(ctl) ?: load_key(ctl, key) ?: load_state(ctl) ?: load_damage(ctl);
}
