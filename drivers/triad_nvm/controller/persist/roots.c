// SPDX-License-Identifier: GPL-2.0
/*
 * The root table in the chip (the processor's trusted persistent registers): tree nodes
 * that are trusted as the root is, so that verifying and hashing can stop at them.  The
 * schemes amnt and bmf use it.  While a node is in the table, its copy on the media and
 * its parent's slot are ignored.  This file keeps the table, and an index of it in
 * region->roots; tree/forest.c moves nodes in and out.
 *
 * The parent of each is in the table too, or is the root.  So no node of the media has
 * a root below it, and an empty, lost or damaged node affects all that it covers.  The
 * head of controller/controller.h defines the terms.
 */

#include <linux/kernel.h>
#include <linux/string.h>

#include "chip.h"
#include "gate.h"
#include "roots.h"

/* The lowest root that is the block or covers it */
struct triad_root *triad_root_above(const struct triad_region *region, unsigned int level,
				    u64 index)
{
	u64 page = triad_first_page(level, index);
	struct triad_root *root = region->roots;

	while (root->level > level) {
		unsigned int child = root->child[triad_index(page, root->level - 1) % TRIAD_ARITY];

		if (!child)
			break;
		root = &region->roots[child];
	}
	return root;
}

static unsigned int slot_of(const struct triad_region *region, const struct triad_root *root)
{
	return root - region->roots - 1;
}

static bool attach(struct triad_region *region, unsigned int place, unsigned int level, u64 index,
		   bool lags)
{
	struct triad_root *parent = triad_root_above(region, level, index);

	if (parent->level != level + 1 || parent->lags)
		return false;
	parent->child[index % TRIAD_ARITY] = place;
	region->roots[place] = (struct triad_root) {
		.index = index, .parent = parent - region->roots, .level = level, .lags = lags,
	};
	region->roots_end = max(region->roots_end, place + 1);
	region->nr_roots++;
	return true;
}

/* Load and check the table at power-on.  Writes nothing. */
int triad_roots_load(struct triad_region *region)
{
	const struct triad_chip *chip = region->ctl->chip;
	unsigned int wanted, level, slot, used = 0;
	u64 index;

	memset(region->roots, 0, region->roots_end * sizeof(*region->roots));
	region->roots->level = region->geo.root_level;
	region->roots_end = 1;
	region->nr_roots = 0;
	if (region->ctl->version == 1)
		return 0;

	for (slot = 0; slot < TRIAD_ROOT_SLOTS; slot++)
		used += !!chip->root_entry[slot];

	/* Parents first */
	for (wanted = region->geo.root_level - 1; wanted && region->nr_roots < used; wanted--) {
		for (slot = 0; slot < TRIAD_ROOT_SLOTS; slot++) {
			__le64 entry = chip->root_entry[slot];
			bool lags = le64_to_cpu(entry) & TRIAD_ENTRY_FLAG;

			if (triad_parse_entry(&region->geo, entry, &level, &index) &&
			    level == wanted && attach(region, slot + 1, level, index, lags))
				region->roots[slot + 1].node = chip->root_node[slot];
		}
	}
	return region->nr_roots == used ? 0 : triad_chip_damaged("root table");
}

/*
 * Only single words are stored atomically.  So once @root has its entry in the chip, no
 * more than one word of it may change outside a transaction, which the log would replay.
 */
void triad_root_store(struct triad_region *region, struct triad_root *root,
		      const union triad_block *node)
{
	struct triad_ctl *ctl = region->ctl;

	root->node = *node;
	triad_gate_store_chip(ctl, &ctl->chip->root_node[slot_of(region, root)], node,
			      sizeof(*node));
}

/* NULL if the table is full, or the node's parent is no root or one that lags */
struct triad_root *triad_root_add(struct triad_region *region, unsigned int level, u64 index,
				  const union triad_block *node, bool lags)
{
	struct triad_ctl *ctl = region->ctl;
	unsigned int place = 1;

	while (place < TRIAD_ROOT_PLACES && region->roots[place].level)
		place++;
	if (place == TRIAD_ROOT_PLACES || !level || !attach(region, place, level, index, lags))
		return NULL;

	/* The node is ignored until its entry, one atomic word, is stored. */
	triad_root_store(region, &region->roots[place], node);
	triad_gate_store_word(ctl, &ctl->chip->root_entry[place - 1],
			      triad_entry(level, index, lags));
	triad_count(region, TRIAD_STAT_ROOT_CHANGES, 1);
	return &region->roots[place];
}

/* No child of @root is in the table. */
void triad_root_remove(struct triad_region *region, struct triad_root *root)
{
	struct triad_ctl *ctl = region->ctl;

	triad_gate_store_word(ctl, &ctl->chip->root_entry[slot_of(region, root)], 0);
	triad_count(region, TRIAD_STAT_ROOT_CHANGES, 1);
	region->roots[root->parent].child[root->index % TRIAD_ARITY] = 0;
	root->level = 0;
	region->nr_roots--;
}
