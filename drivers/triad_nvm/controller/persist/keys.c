// SPDX-License-Identifier: GPL-2.0
/*
 * Deriving the cipher and MAC keys from the master key with HMAC-SHA-256, and wiping
 * them when the power goes.  Each region has two key slots.  The persistent region's hold
 * the old and new keys of a rekey (datapath/rekey.c); keys.h names the non-persistent
 * region's.  The head of controller/controller.h defines the terms.
 */

#include <linux/random.h>
#include <linux/string.h>

#include "../crypto.h"
#include "../simd/simd.h"
#include "keys.h"

static int derive(const u8 *secret, const char *label, const u8 *salt, u8 *out)
{
	struct {
		char label[16];
		u8 salt[TRIAD_SALT_SIZE];
	} message = {};

	strscpy(message.label, label, sizeof(message.label));
	memcpy(message.salt, salt, sizeof(message.salt));
	return triad_hmac(secret, &message, sizeof(message), out);
}

/* A key that lasts as long as the format */
int triad_derive(const struct triad_ctl *ctl, const char *label, u8 out[TRIAD_HMAC_SIZE])
{
	return derive(ctl->header.key, label, ctl->header.uuid, out);
}

static int derive_mac_key(const u8 *secret, const char *label, const u8 *salt, siphash_key_t *key)
{
	__le64 out[TRIAD_HMAC_SIZE / sizeof(__le64)] = {};
	int err = derive(secret, label, salt, (u8 *)out);

	key->key[0] = le64_to_cpu(out[0]);
	key->key[1] = le64_to_cpu(out[1]);
	memzero_explicit(out, sizeof(out));
	return err;
}

static int set_cipher_key(struct triad_region *region, unsigned int slot, const u8 *key)
{
	struct triad_ctl *ctl = region->ctl;
	unsigned int i;
	int err = 0;

	triad_aes_expand(&region->schedule[slot], key);
	for (i = 0; !err && i < ctl->nr_cpu_ctxs; i++)
		err = triad_aes_setkey(ctl->cpu_ctxs[i].aes[region->id][slot], key);
	return err;
}

static int load_slot(struct triad_region *region, unsigned int slot, const u8 *secret,
		     const u8 *salt)
{
	u8 key[TRIAD_KEY_SIZE];
	int err;

	err = derive(secret, "cipher", salt, key) ?:
	      set_cipher_key(region, slot, key) ?:
	      derive_mac_key(secret, "line mac", salt, &region->line_key[slot]);
	memzero_explicit(key, sizeof(key));
	return err;
}

static int load_persistent_slot(struct triad_ctl *ctl, unsigned int slot)
{
	return load_slot(&ctl->region[TRIAD_PERSISTENT], slot, ctl->header.key,
			 ctl->state.salt[slot]);
}

/*
 * The non-persistent region's counters start again at each power-on, so its pads are
 * new only because its key is.  That key is random and never stored: once the power is
 * off, nobody can read what was under it.
 */
static int load_volatile(struct triad_ctl *ctl)
{
	struct triad_region *region = &ctl->region[TRIAD_VOLATILE];
	const u8 *salt = ctl->header.uuid;
	u8 secret[TRIAD_KEY_SIZE];
	int err;

	get_random_bytes(secret, sizeof(secret));
	err = load_slot(region, TRIAD_SLOT_FRESH, secret, salt) ?:
	      derive_mac_key(secret, "tree mac", salt, &region->tree_key) ?:
	      triad_derive(ctl, "fixed volatile", secret) ?:
	      load_slot(region, TRIAD_SLOT_FIXED, secret, salt);
	/* Only the pads may repeat.  If the MACs did, a line from before would verify. */
	region->line_key[TRIAD_SLOT_FIXED] = region->line_key[TRIAD_SLOT_FRESH];
	memzero_explicit(secret, sizeof(secret));
	return err;
}

int triad_keys_load(struct triad_ctl *ctl)
{
	return load_persistent_slot(ctl, 0) ?:
	       load_persistent_slot(ctl, 1) ?:
	       derive_mac_key(ctl->header.key, "tree mac", ctl->header.uuid,
			      &ctl->region[TRIAD_PERSISTENT].tree_key) ?:
	       load_volatile(ctl);
}

/*
 * Put new keys in a persistent slot that no page uses; the caller commits the
 * state.  A retired slot gets keys too, since anyone could forge under zeros.
 */
int triad_keys_replace(struct triad_ctl *ctl, unsigned int slot)
{
	get_random_bytes(ctl->state.salt[slot], TRIAD_SALT_SIZE);
	return load_persistent_slot(ctl, slot);
}

void triad_keys_wipe(struct triad_ctl *ctl)
{
	static const u8 none[TRIAD_KEY_SIZE];
	unsigned int i, slot;

	for (i = 0; i < TRIAD_REGIONS; i++) {
		struct triad_region *region = &ctl->region[i];

		for (slot = 0; slot < TRIAD_KEY_SLOTS; slot++)
			set_cipher_key(region, slot, none);
		memzero_explicit(region->schedule, sizeof(region->schedule));
		memzero_explicit(region->line_key, sizeof(region->line_key));
		memzero_explicit(&region->tree_key, sizeof(region->tree_key));
	}
	for (i = 0; i < ctl->nr_cpu_ctxs; i++) {
		memzero_explicit(ctl->cpu_ctxs[i].pad, TRIAD_PAGE_SIZE);
		memzero_explicit(ctl->cpu_ctxs[i].plain, TRIAD_PAGE_SIZE);
	}
	memzero_explicit(ctl->header.key, sizeof(ctl->header.key));
	memzero_explicit(ctl->state.salt, sizeof(ctl->state.salt));
}
