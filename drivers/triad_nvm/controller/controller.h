/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The interface of the emulated secure memory controller.  It encrypts what it stores,
 * detects tampering, and recovers from a power cut.  Its files use these terms:
 *
 *   media        the untrusted NVM, in a persistent and a non-persistent region
 *   chip         the processor's persistent registers: trusted, and kept in a crash
 *   gate         the functions for all access to both, in persist/gate.c
 *   line         64 bytes, the unit of encryption; a page has 64
 *   counter      a page's major with a line's minor; it rises with each write
 *   pad          AES of a line's address and counter, which is XORed with the line
 *   MAC, tag     a keyed hash of a line or a block, stored or just computed
 *   block        64 bytes of a region's Merkle tree.  Level 0 has a counter block for
 *                each page; above it, a node has a slot for the MAC of each of its 8
 *                children.  The persistent region's root is in the chip.
 *   path         a page's counter block and all its ancestors
 *   transaction  one atomic update of a page's lines and path
 *   scheme       the policy for which levels a transaction stores to the media
 *   stale, lags  of a block on the media: its newer value is in the write-back
 *                caches, or was lost from them in a crash
 *   empty        never written, and read as zeros: a minor or a slot of 0
 *   lost         failed verification, and could not be repaired
 *   damage list  the ranges of a region that are known not to verify
 *   rekey        re-encrypting the persistent region under new keys.  A region has two
 *                key slots, so that it can hold the old keys and the new.
 *   the paper    Triad-NVM (Awad, Njilla and Ye, 2018), whose controller this emulates
 *
 * The controller knows nothing of bios, DAX or sysfs, and also builds in user space
 * over tools/shim.  Every call may sleep, and none on the I/O path allocates.  Calls
 * may run concurrently, except that the caller keeps triad_power_on(),
 * triad_power_off() and triad_crash() apart.
 */
#ifndef _TRIAD_CONTROLLER_H
#define _TRIAD_CONTROLLER_H

#include <triad_nvm/format.h>

#include "geometry.h"

struct triad_ctl;

enum triad_event {
	TRIAD_EVENT_CRASHED,	/* triad_crash_after() ran out */
	TRIAD_EVENT_REKEY_DUE,	/* the major counter is running out */
};

#define TRIAD_CACHE_BYTES	(128 * 1024)
#define TRIAD_CACHE_WAYS	8

struct triad_cache_config {
	unsigned int bytes;
	unsigned int ways;
};

/*
 * The machine that a controller is built into.  The non-persistent region may have size
 * 0.  @chip has TRIAD_CHIP_SIZE bytes.  @notify is optional, and is called with @owner
 * and with locks held, so it may only queue work.  @nontemporal is for a machine whose
 * reset may drop the CPU's caches; see persist/gate.c.
 */
struct triad_config {
	struct {
		void *base;
		u64 size;
	} media[TRIAD_REGIONS];
	void *chip;
	bool nontemporal;
	struct triad_cache_config counter_cache;
	struct triad_cache_config tree_cache;
	void (*notify)(void *owner, enum triad_event event);
	void *owner;
};

#define TRIAD_ADAPT_MAX		1024
#define TRIAD_MAX_PARAMS	16

/* Settings that are not stored; change them at any time with WRITE_ONCE(). */
struct triad_tunables {
	bool coalesce;		/* one transaction per page, not per line */
	bool allow_insecure;	/* permit schemes that repeat pads */
	bool delay;		/* really wait for the modelled latencies */
	unsigned int read_ns;
	unsigned int write_ns;
	/* The values of the schemes' parameters; see struct triad_param. */
	unsigned int osiris_interval;
	unsigned int adapt_interval;
	unsigned int param[TRIAD_MAX_PARAMS];
};

/* A new controller is powered off, and has touched neither media nor chip. */
struct triad_ctl *triad_create(const struct triad_config *config);
void triad_destroy(struct triad_ctl *ctl);
struct triad_tunables *triad_tunables(struct triad_ctl *ctl);

/* The layout depends on the format's version, so it is final only after a power-on. */
const struct triad_geometry *triad_geometry(struct triad_ctl *ctl, enum triad_region_id id);

/* Power */

#define TRIAD_FORMAT_IF_BLANK	0x1	/* format if media and chip are blank */
#define TRIAD_FORMAT_ALWAYS	0x2
#define TRIAD_FORMAT_VOLATILE	0x4	/* take over the non-persistent range */
#define TRIAD_KNOWN_BLANK	0x8	/* the media is new: do not scan it */

int triad_power_on(struct triad_ctl *ctl, const u8 *key, unsigned int flags);
int triad_power_off(struct triad_ctl *ctl);
void triad_crash(struct triad_ctl *ctl);
void triad_crash_after(struct triad_ctl *ctl, u64 stores, u64 tear_seed);
u64 triad_crash_countdown(struct triad_ctl *ctl);
bool triad_running(struct triad_ctl *ctl);

enum triad_result {
	TRIAD_RESULT_FORMATTED,
	TRIAD_RESULT_CLEAN,	/* nothing was repaired, and no damage is known */
	TRIAD_RESULT_REPAIRED,	/* there was damage, and nothing is lost */
	TRIAD_RESULT_DAMAGED,	/* some ranges are unverifiable */
	TRIAD_RESULT_FAILED,	/* the controller did not come up */
};

struct triad_recovery {
	enum triad_result result;
	u64 time_ns;
	u64 blocks_read;	/* of 64 bytes; a MAC travels with its line */
	u64 unverifiable_bytes;
	u64 log_replays;
};

void triad_last_recovery(struct triad_ctl *ctl, struct triad_recovery *report);
const char *triad_result_name(enum triad_result result);

/*
 * I/O.  Offsets and lengths are multiples of TRIAD_LINE_SIZE.  A write that
 * returns 0 is durable.  -EBADMSG: did not verify; -EIO: the power is off.
 */
int triad_read(struct triad_ctl *ctl, enum triad_region_id id, u64 pos, void *buf, size_t len);
int triad_write(struct triad_ctl *ctl, enum triad_region_id id, u64 pos, const void *buf,
		size_t len);
int triad_write_lines(struct triad_ctl *ctl, enum triad_region_id id, u64 page, u64 lines,
		      const void *page_buf);
int triad_zero(struct triad_ctl *ctl, enum triad_region_id id, u64 pos, u64 len);

/* Schemes, and what each promises across a power cut */

#define TRIAD_DEFAULT_SCHEME	"triad-2"

#define TRIAD_KEEPS_WRITES	0x1	/* every acknowledged write is readable */
#define TRIAD_FRESH_PADS	0x2	/* no pad is used twice */
#define TRIAD_BOUNDS_DAMAGE	0x4	/* one damaged block costs at most a page */

struct triad_scheme_info {
	char name[TRIAD_SCHEME_NAME_SIZE];
	unsigned int guarantees;
};

bool triad_list_scheme(struct triad_ctl *ctl, unsigned int n, struct triad_scheme_info *info);
int triad_check_scheme(struct triad_ctl *ctl, const char *name);
int triad_set_scheme(struct triad_ctl *ctl, const char *name);

/* A number that a scheme lets users set, in sysfs and in triadctl simulate */
struct triad_param {
	const char *name;	/* of its sysfs file; its option has dashes for underscores */
	const char *help;
	unsigned int min, max, initial;
	size_t field;		/* if other files read it: its offset in struct triad_tunables */
};

const struct triad_param *triad_list_param(unsigned int n);
unsigned int triad_get_param(struct triad_ctl *ctl, const struct triad_param *param);
int triad_set_param(struct triad_ctl *ctl, const struct triad_param *param, unsigned int value);

/* Stored options: TRIAD_STATE_PIN_TOP and TRIAD_STATE_LAZY_RECOVERY */
int triad_set_option(struct triad_ctl *ctl, u32 option, bool on);

struct triad_status {
	struct triad_scheme_info scheme;
	u32 flags;		/* TRIAD_STATE_* */
	u64 key_generation;
	u64 next_major;
	u64 rekey_pos;		/* bytes that a rekey under way has done */
	bool rekey_paused;	/* it waits, because something is damaged */
	int rekey_error;	/* or it has stopped with this */
};

void triad_get_status(struct triad_ctl *ctl, struct triad_status *status);

/* The list of ranges that are known not to verify */

struct triad_damage_info {
	u64 bytes;
	bool incomplete;	/* more was found than the list holds */
};

void triad_get_damage(struct triad_ctl *ctl, enum triad_region_id id,
		      struct triad_damage_info *info);
bool triad_next_damage(struct triad_ctl *ctl, enum triad_region_id id, u64 from, u64 *pos,
		       u64 *len);

/* Long work goes in short steps, which return 1 while there is more to do. */
int triad_scrub_step(struct triad_ctl *ctl, enum triad_region_id id, u64 *pos);
int triad_rekey_start(struct triad_ctl *ctl);
int triad_rekey_step(struct triad_ctl *ctl);

/* For experiments */

/* What the media holds */
enum triad_kind {
	TRIAD_DATA,
	TRIAD_MAC,
	TRIAD_COUNTER,
	TRIAD_TREE,
	TRIAD_SHADOW,
	TRIAD_KINDS
};

/* Documentation/ABI/ describes each under its name in triad_stat_names[]. */
enum triad_stat {
	TRIAD_STAT_READS,		/* plus an enum triad_kind */
	TRIAD_STAT_WRITES = TRIAD_STAT_READS + TRIAD_KINDS,
	TRIAD_STAT_COUNTER_HITS = TRIAD_STAT_WRITES + TRIAD_KINDS,
	TRIAD_STAT_COUNTER_MISSES,
	TRIAD_STAT_COUNTER_EVICTIONS,
	TRIAD_STAT_TREE_HITS,
	TRIAD_STAT_TREE_MISSES,
	TRIAD_STAT_TREE_EVICTIONS,
	TRIAD_STAT_TRANSACTIONS,
	TRIAD_STAT_OVERFLOWS,
	TRIAD_STAT_INTEGRITY_FAILURES,
	TRIAD_STAT_REPAIRS,
	TRIAD_STAT_CHIP_WRITES,
	TRIAD_STAT_TRACKING_WRITES,
	TRIAD_STAT_STORES,
	TRIAD_STAT_LINE_MACS,
	TRIAD_STAT_TREE_MACS,
	TRIAD_STAT_ROOT_CHANGES,
	TRIAD_STATS
};

/* Counts since the controller was created */
struct triad_stats {
	u64 count[TRIAD_STATS];
};

extern const char *const triad_stat_names[TRIAD_STATS];

u64 triad_stats_blocks(const struct triad_stats *stats, enum triad_stat direction);
void triad_get_stats(struct triad_ctl *ctl, enum triad_region_id id, struct triad_stats *stats);
u64 triad_modelled_ns(struct triad_ctl *ctl, const struct triad_stats *stats);
int triad_drop_caches(struct triad_ctl *ctl);
int triad_raise_major(struct triad_ctl *ctl, u64 next);

/* Majors are serial numbers (cipher/counter.c).  Handing out this one, 2^62, makes a rekey due. */
#define TRIAD_MAJOR_REKEY	(TRIAD_MAJOR_SERIAL / 2 + 1)

#endif /* _TRIAD_CONTROLLER_H */
