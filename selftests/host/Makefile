# SPDX-License-Identifier: GPL-2.0
#
# The programs that the host tests and the demo run in their guests.

OUT := ../../build/host
CFLAGS ?= -O2 -g
CFLAGS += -Wall -Wextra -D_GNU_SOURCE

.PHONY: all mapwrite writers
all: mapwrite writers
mapwrite writers: %: $(OUT)/%

$(OUT)/writers: $(wildcard src/writers/*) | $(OUT)
	$(CC) $(CFLAGS) -o $@ $(filter %.c,$^) -lpmemobj -lsqlite3

$(OUT)/%: src/%.c | $(OUT)
	$(CC) $(CFLAGS) -o $@ $<

$(OUT):
	mkdir -p $@
