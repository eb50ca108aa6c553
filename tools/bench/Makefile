# SPDX-License-Identifier: GPL-2.0

OUT := ../../build/bench
CFLAGS := -O2 -g

all: $(OUT)/native

include ../shim/controller.mk

$(OUT)/native: native.c $(CONTROLLER_LIB)
	$(CC) $(CONTROLLER_CPPFLAGS) $(CONTROLLER_WARNINGS) $(CFLAGS) -o $@ $^ $(CONTROLLER_LDLIBS)

.PHONY: all
