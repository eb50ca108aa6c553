# SPDX-License-Identifier: GPL-2.0
#
# The controller as a user-space library.  Set OUT to a folder of your own and
# CFLAGS as you like, include this after your first target, compile with
# $(CONTROLLER_CPPFLAGS), and link $(CONTROLLER_LIB) $(CONTROLLER_LDLIBS).

# Paths are relative, since make takes none with a space.
TOP := $(dir $(lastword $(MAKEFILE_LIST)))../..

CONTROLLER_CPPFLAGS := -D_GNU_SOURCE -I$(TOP)/tools/shim -I$(TOP)/include \
	-I$(TOP)/drivers/triad_nvm
CONTROLLER_WARNINGS := -std=gnu11 -Wall -Wextra -Wno-unused-parameter -Wno-sign-compare
CONTROLLER_LDLIBS := -lcrypto -lsodium -pthread
CONTROLLER_LIB := $(OUT)/libtriad.a

controller_sources := $(wildcard $(TOP)/tools/shim/*.c \
	$(TOP)/drivers/triad_nvm/controller/*.c \
	$(TOP)/drivers/triad_nvm/controller/*/*.c)
controller_objects := $(controller_sources:$(TOP)/%.c=$(OUT)/lib/%.o)

$(CONTROLLER_LIB): $(controller_objects)
	@rm -f $@
	@$(AR) rcs $@ $^

$(OUT)/lib/%.o: $(TOP)/%.c
	@mkdir -p $(@D)
	@$(CC) $(CONTROLLER_CPPFLAGS) $(CONTROLLER_WARNINGS) -fno-strict-aliasing $(CFLAGS) \
		-MMD -MP -c -o $@ $<

-include $(controller_objects:.o=.d)
