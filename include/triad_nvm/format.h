/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What lies on the media, which is the untrusted NVM, and in the chip, which stands for
 * the processor's trusted persistent registers.  Documentation/format.rst is the
 * specification; images outlive the code, so a change to either needs a new
 * TRIAD_FORMAT_VERSION and a migration.  The head of
 * drivers/triad_nvm/controller/controller.h defines the terms.
 */
#ifndef _TRIAD_NVM_FORMAT_H
#define _TRIAD_NVM_FORMAT_H

#include <linux/build_bug.h>
#include <linux/types.h>

#define TRIAD_FORMAT_VERSION	2

/* AES-256 in counter mode, SipHash-2-4 tags, HMAC-SHA-256 key derivation */
#define TRIAD_SUITE_AES_SIPHASH	1

#define TRIAD_LINE_SIZE		64
#define TRIAD_SECTOR_SIZE	512
#define TRIAD_PAGE_SIZE		4096
#define TRIAD_PAGE_LINES	(TRIAD_PAGE_SIZE / TRIAD_LINE_SIZE)
#define TRIAD_PAGE_SECTORS	(TRIAD_PAGE_SIZE / TRIAD_SECTOR_SIZE)
#define TRIAD_SECTOR_LINES	(TRIAD_SECTOR_SIZE / TRIAD_LINE_SIZE)
#define TRIAD_MAC_SIZE		8

#define TRIAD_KEY_SIZE		32
#define TRIAD_HMAC_SIZE		32
#define TRIAD_SALT_SIZE		16

#define TRIAD_REGION_MIN	(2ULL << 20)
#define TRIAD_REGION_MAX	(1ULL << 48)

#define TRIAD_ARITY_SHIFT	3
#define TRIAD_ARITY		(1 << TRIAD_ARITY_SHIFT)
#define TRIAD_MAX_LEVELS	13	/* with the counters and the root */
#define TRIAD_TOP_LEVELS	3
#define TRIAD_TOP_BLOCKS	(1 + TRIAD_ARITY + TRIAD_ARITY * TRIAD_ARITY)

/* Values that no MAC takes: a tag that comes out as one is stored as 1. */
#define TRIAD_MAC_EMPTY		0ULL
#define TRIAD_MAC_LOST		(~0ULL)

/*
 * An entry that names a block is index << 8 | flag | level, or 0 for none.  The flag is
 * always set in the shadow table (anubis), never in the dirty table (lazy recovery),
 * and in the root table (amnt, bmf) if the nodes below that root may be stale.
 */
#define TRIAD_ENTRY_INDEX_SHIFT	8
#define TRIAD_ENTRY_FLAG	0x80
#define TRIAD_ENTRY_LEVEL	0x7f

/* From version 2 the shadow table takes this share of a region, in whole pages. */
#define TRIAD_SHADOW_SHARE	1024
#define TRIAD_SHADOW_MIN	(32ULL << 10)
#define TRIAD_SHADOW_MAX	(2ULL << 20)

#define TRIAD_MINOR_BITS	7
#define TRIAD_MINOR_MAX		((1 << TRIAD_MINOR_BITS) - 1)

/* A major is a key slot in the top bit and a serial number below it. */
#define TRIAD_MAJOR_SLOT_SHIFT	63
#define TRIAD_MAJOR_SERIAL	((1ULL << TRIAD_MAJOR_SLOT_SHIFT) - 1)
#define TRIAD_KEY_SLOTS		2

/* A block of the tree: counters at level 0, the children's MACs above it. */
union triad_block {
	struct {
		__le64 major;
		__u8 minors[TRIAD_PAGE_LINES * TRIAD_MINOR_BITS / 8];
	};
	__le64 slot[TRIAD_ARITY];
};

/* The input to AES for 16 bytes of pad */
struct triad_iv {
	__le64 major;
	__le64 place;
};

#define TRIAD_IV_PAGE_SHIFT	15
#define TRIAD_IV_LINE_SHIFT	9
#define TRIAD_IV_MINOR_SHIFT	2

#define TRIAD_MEDIA_MAGIC	0x4d564e4441495254ULL	/* "TRIADNVM" */
#define TRIAD_CHIP_MAGIC	0x5550434441495254ULL	/* "TRIADCPU" */
#define TRIAD_FORMATTING_MAGIC	0x544d464441495254ULL	/* "TRIADFMT" */

enum triad_region_id {
	TRIAD_PERSISTENT,
	TRIAD_VOLATILE,
	TRIAD_REGIONS
};

/* At the start of a region's first page, and again of its last */
struct triad_superblock {
	__le64 magic;
	__le32 version;
	__le32 suite;
	__u8 uuid[TRIAD_SALT_SIZE];
	__le64 size;
	__le64 pages;
	__le32 region;
	__u8 reserved[12];
	__u8 hmac[TRIAD_HMAC_SIZE];
};

#define TRIAD_HEADER_EXTERNAL_KEY	0x1	/* ->key is zero */

/* Written once, by formatting */
struct triad_chip_header {
	__le64 magic;
	__le32 version;
	__le32 flags;
	__u8 uuid[TRIAD_SALT_SIZE];
	__le64 size;				/* of the persistent region */
	__u8 key[TRIAD_KEY_SIZE];
	__u8 key_check[TRIAD_HMAC_SIZE];
	__u8 reserved[16];
	__le64 checksum;
};

#define TRIAD_SCHEME_NAME_SIZE		16

#define TRIAD_STATE_REKEYING		0x1
#define TRIAD_STATE_PIN_TOP		0x2	/* the chip holds the top TRIAD_TOP_LEVELS levels */
#define TRIAD_STATE_LAZY_RECOVERY	0x4
#define TRIAD_STATE_DEGRADED		0x8
#define TRIAD_STATE_FLAGS		0xf

struct triad_chip_state {
	char scheme[TRIAD_SCHEME_NAME_SIZE];
	__le32 flags;
	__le32 dirty_slots;	/* entries of the dirty table in use */
	__le64 major_limit;	/* no serial from here up was handed out */
	__le64 generation;	/* rekeys begun; bit 0 is the current slot */
	__u8 salt[TRIAD_KEY_SLOTS][TRIAD_SALT_SIZE];
	__le32 shadow_slots;	/* entries of the shadow table in use */
	__u8 reserved[44];
	__le64 checksum;
};

#define TRIAD_DAMAGE_RANGES		127
#define TRIAD_DAMAGE_INCOMPLETE		0x1

/* Unverifiable sectors [start, end): sorted, and no two ranges touch. */
struct triad_chip_damage {
	__le32 count;
	__le32 flags;
	__le64 reserved;
	struct {
		__le64 start;
		__le64 end;
	} range[TRIAD_DAMAGE_RANGES];
};

enum triad_log_state {
	TRIAD_LOG_FREE,
	TRIAD_LOG_READY,	/* replay the path and the lines */
	TRIAD_LOG_DATA,		/* the path is in place: replay the lines */
};

struct triad_log_record {
	__le64 page;
	__le64 lines;		/* a bit for each line that the slot holds */
	__u8 reserved[48];
	union triad_block path[TRIAD_MAX_LEVELS];
};

#define TRIAD_LOG_SLOTS		32

struct triad_log_slot {
	__le64 state;
	__u8 reserved[56];
	struct triad_log_record record;
	__u8 pad[2624];
	__le64 macs[TRIAD_PAGE_LINES];
	__u8 data[TRIAD_PAGE_SIZE];
};

#define TRIAD_ROOT_SLOTS	512
#define TRIAD_DIRTY_SLOTS	(128 * 1024)
#define TRIAD_CHIP_SIZE		(2ULL << 20)

/*
 * Only 8 bytes are stored atomically, so anything larger that changes outside
 * the log has two copies and a word that selects one.
 */
struct triad_chip {
	struct triad_chip_header header;
	__le64 state_select;
	__le64 damage_select;
	__u8 pad0[112];
	struct triad_chip_state state[2];
	__u8 pad1[3584];
	struct triad_chip_damage damage[2];
	union triad_block top[TRIAD_TOP_BLOCKS];	/* the root first */
	__u8 pad2[3520];
	struct triad_log_slot log[TRIAD_LOG_SLOTS];
	__le64 root_entry[TRIAD_ROOT_SLOTS];		/* from version 2 */
	union triad_block root_node[TRIAD_ROOT_SLOTS];
	__u8 pad3[716 * 1024];
	__le64 dirty[TRIAD_DIRTY_SLOTS];
};

static_assert(sizeof(union triad_block) == TRIAD_LINE_SIZE);
static_assert(sizeof(struct triad_superblock) == 96);
static_assert(sizeof(struct triad_chip_header) == 128);
static_assert(sizeof(struct triad_chip_state) == 128);
static_assert(sizeof(struct triad_chip_damage) == 2048);
static_assert(sizeof(struct triad_log_slot) == 8192);
static_assert(sizeof(struct triad_chip) == TRIAD_CHIP_SIZE);

#endif /* _TRIAD_NVM_FORMAT_H */
