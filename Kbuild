# SPDX-License-Identifier: GPL-2.0

driver := drivers/triad_nvm

obj-m := triad_nvm.o

triad_nvm-y := $(addprefix $(driver)/, \
	main.o layout.o device.o keyring.o crypto.o block.o worker.o \
	dax.o dax_cache.o dax_flush.o dax_hooks.o dax_doubt.o \
	sysfs.o sysfs_reports.o debugfs.o)

triad_nvm-y += $(addprefix $(driver)/controller/, \
	core.o geometry.o locate.o gate.o stats.o keys.o counter.o cipher.o \
	cache.o dirty.o tree.o rebuild.o repair.o damage.o log.o trial.o page.o io.o rekey.o \
	chip.o superblock.o identify.o recovery.o power.o options.o scheme.o)

triad_nvm-y += $(patsubst $(src)/%.c,%.o,$(wildcard $(src)/$(driver)/controller/schemes/*.c))

ccflags-y := -I$(src)/include -I$(src)/$(driver)
ccflags-y += -D'pr_fmt(fmt)=KBUILD_MODNAME ": " fmt'

# Probes for compat.h, where distributions' backports make versions mislead.
# $(call probe,MACRO,PATTERN,FILE) defines MACRO if a line of FILE matches.
probe = $(shell grep -qsE '$(2)' $(3) && echo -D$(1))

ccflags-y += $(call probe,HAVE_DAX_HWPOISON,dax_mem2blk_err,$(srctree)/include/linux/dax.h)
ccflags-y += $(call probe,HAVE_PFN_T,pfn_t \*,$(srctree)/include/linux/dax.h)
ccflags-y += $(call probe,HAVE_DISK_LIMITS,define blk_alloc_disk.lim,$(srctree)/include/linux/blkdev.h)
ccflags-y += $(call probe,HAVE_E820_RAW,e820__mapped_raw_any\svmlinux\s\w+\s*$$,$(objtree)/Module.symvers)
