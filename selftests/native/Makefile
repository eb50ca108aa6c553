# SPDX-License-Identifier: GPL-2.0
#
# The controller's tests, in user space.
#
#   make run     all of them under ASan and UBSan, as one TAP stream
#   make soak    the same, optimised, with a million crash points and 100,000 histories
#   make fuzzer  the libFuzzer target, which scripts/fuzz runs
#
# SEED=N picks other random choices. ONLY=PREFIX runs the tests whose names begin
# so, and ONLY=TEST/CASE one case.

SEED ?= 1
ONLY ?=

BUILD := ../../build/native
SANITIZE := -fsanitize=address,undefined -fno-sanitize-recover=all -fno-omit-frame-pointer

.PHONY: all run soak fuzzer clean

ifndef FLAVOUR

all:
	@$(MAKE) --no-print-directory FLAVOUR=sanitized

run: all
	@$(BUILD)/sanitized/tests --seed '$(SEED)' '$(ONLY)'

soak:
	@$(MAKE) --no-print-directory FLAVOUR=optimised
	@$(BUILD)/optimised/tests --soak --seed '$(SEED)' '$(ONLY)'

fuzzer:
	@$(MAKE) --no-print-directory FLAVOUR=fuzz CC=clang

clean:
	rm -rf $(BUILD)

else

OUT := $(BUILD)/$(FLAVOUR)
flags_sanitized := $(SANITIZE)
flags_fuzz := $(SANITIZE) -fsanitize=fuzzer
override CFLAGS := -O2 -g $(flags_$(FLAVOUR))

ifeq ($(FLAVOUR),fuzz)
program := $(OUT)/fuzzer
sources := fuzz.c
else
program := $(OUT)/tests
sources := main.c $(sort $(wildcard tests/*.c))
endif
objects := $(patsubst %.c,$(OUT)/test/%.o,$(sources) $(wildcard lib/*.c))

all: $(program)
	@:

include ../../tools/shim/controller.mk

$(program): $(objects) $(CONTROLLER_LIB)
	@$(CC) $(CFLAGS) -o $@ $^ $(CONTROLLER_LDLIBS)

$(objects): $(OUT)/test/%.o: %.c
	@mkdir -p $(@D)
	@$(CC) $(CONTROLLER_CPPFLAGS) -Ilib $(CONTROLLER_WARNINGS) -fno-strict-aliasing $(CFLAGS) \
		-MMD -MP -c -o $@ $<

-include $(objects:.o=.d)

endif
