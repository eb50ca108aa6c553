#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# The demo checks its own claims; it has to get through all of them.

# shellcheck source=selftests/host/lib.sh
. "$(dirname "$0")/lib.sh"

"$TOP/scripts/demo" --kernel "$KERNEL" >"$TMP/output" 2>&1
check "the demo succeeds" equal "exit status $?" "exit status 0"
check "the demo reaches its end" contains "$TMP/output" '^The demo passed'
finish
