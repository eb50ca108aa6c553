# SPDX-License-Identifier: GPL-2.0

driver := drivers/triad_nvm

obj-m := triad_nvm.o

# $(call in,FOLDER,OBJECTS)
in = $(addprefix $(driver)/$(1),$(2))

triad_nvm-y := $(call in,,main.o parse.o firmware.o layout.o device.o)
triad_nvm-y += $(call in,,keyring.o crypto.o block.o worker.o)
triad_nvm-y += $(call in,dax/,device.o cache.o flush.o hooks.o doubt.o)
triad_nvm-y += $(call in,controls/,sysfs.o reports.o debugfs.o)
triad_nvm-y += $(call in,controller/,core.o geometry.o locate.o stats.o)
triad_nvm-y += $(call in,controller/persist/,gate.o keys.o chip.o superblock.o dirty.o)
triad_nvm-y += $(call in,controller/cipher/,counter.o cipher.o)
triad_nvm-y += $(call in,controller/tree/,cache.o damage.o rebuild.o repair.o tree.o)
triad_nvm-y += $(call in,controller/datapath/,trial.o log.o page.o io.o rekey.o)
triad_nvm-y += $(call in,controller/lifecycle/,create.o identify.o recovery.o power.o options.o)
triad_nvm-y += $(patsubst $(src)/%.c,%.o,$(wildcard $(src)/$(driver)/controller/schemes/*.c))

ccflags-y := -I$(src)/include -I$(src)/$(driver)
ccflags-y += -D'pr_fmt(fmt)=KBUILD_MODNAME ": " fmt'

# Probes for compat.h, where distributions' backports make versions mislead.
# $(call probe,MACRO,PATTERN,FILE) defines MACRO if a line of FILE matches.
probe = $(shell grep -qsE '$(2)' $(3) && echo -D$(1))

ccflags-y += $(call probe,HAVE_DAX_HWPOISON,dax_mem2blk_err,$(srctree)/include/linux/dax.h)
ccflags-y += $(call probe,HAVE_PFN_T,pfn_t \*,$(srctree)/include/linux/dax.h)
ccflags-y += $(call probe,HAVE_DISK_LIMITS,define blk_alloc_disk.lim,$(srctree)/include/linux/blkdev.h)
ccflags-y += $(call probe,HAVE_DFL_WQ,system_dfl_wq;,$(srctree)/include/linux/workqueue.h)
