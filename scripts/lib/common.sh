# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# shellcheck disable=SC2034 # the variables are for the scripts that source this
#
# What the scripts share: where things are, and how they speak.

TOP=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd -P)
BUILD=$TOP/build

# make and kbuild take no path with a space, a comma or the like.
is_plain_path()
{
	[[ $1 != *[!A-Za-z0-9_./+@-]* ]]
}

CACHE=$(realpath -m "${TRIAD_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/triad_nvm}")
if ! is_plain_path "$CACHE"; then
	CACHE=/var/tmp/triad_nvm-$EUID
	mkdir -m 755 "$CACHE" 2>/dev/null || [[ -O $CACHE && ! -L $CACHE ]] ||
		{ echo "$CACHE is not yours; set TRIAD_CACHE to a plain path" >&2; exit 1; }
fi

# An installed copy of these scripts builds in the cache, in a folder for its version of the
# source: after an upgrade the sources may be older than the objects, which make would keep.
[[ ! -f $TOP/source-digest ]] || BUILD=$CACHE/build-$(<"$TOP/source-digest")

# shellcheck source=/dev/null
read -r DISTRIBUTION RELEASE_NAME < <(. /etc/os-release && echo "$ID ${VERSION_CODENAME:-}") || :

is_debian()
{
	[[ $DISTRIBUTION == debian ]]
}

# The kernels that the tests run on; the last is the default.
KERNELS=(6.1 6.12)
is_debian || KERNELS=(host)

# Debian leaves depmod and mkfs off an ordinary user's PATH.
PATH=$PATH:/usr/sbin:/sbin

# Messages go to standard error: standard output carries a script's result.
say()
{
	printf '%s: %s\n' "${0##*/}" "$*" >&2
}

die()
{
	say "$@"
	exit "${DIE_STATUS:-1}"
}

# Print the comment that heads the running script.
usage()
{
	sed -n '4,/^$/s/^# \?//p' "$0"
}

# parse_count OPTION TEXT [LEAST]: print a decimal number, 1 or more by default.
parse_count()
{
	local count=-1

	[[ ! $2 =~ ^[[:space:]]*([0-9]{1,9})[[:space:]]*$ ]] || count=$((10#${BASH_REMATCH[1]}))
	((count >= ${3:-1})) || die "$1 takes a whole number from ${3:-1} up, not '$2'"
	echo "$count"
}

# Run a command, and show its output only if it fails.
quietly()
{
	local output

	output=$("$@" 2>&1) && return
	printf '%s\n' "$output" >&2
	return 1
}

# at_exit FUNCTION: call it when the script ends, by a signal too. make passes a signal on,
# so it can come twice; the second is ignored, or it would cut FUNCTION short.
# shellcheck disable=SC2064 # the traps are to be expanded now
at_exit()
{
	local signal

	trap "$1" EXIT
	for signal in HUP INT QUIT TERM; do
		trap "trap '' HUP INT QUIT TERM; exit $((128 + $(kill -l "$signal")))" "$signal"
	done
}

# Print a short hash of standard input, to name a folder by.
digest()
{
	sha256sum | cut -c-12
}

# Print the files that the module is built from, relative to $TOP.
module_sources()
{
	(cd "$TOP" && find Kbuild drivers include \
		\( -name '*.[chS]' ! -name '*.mod.c' -o -name Kbuild -o -name Makefile \) | LC_ALL=C sort)
}

# Start a make that inherits neither variables nor job slots from a make above.
fresh_make()
{
	env -u MAKEFLAGS -u MFLAGS -u MAKELEVEL make -j"$(nproc)" "$@"
}

# Print the seed for tests that try a sample: $TRIAD_SEED, or else one that differs
# from commit to commit. Outside a git checkout it is random.
test_seed()
{
	local commit

	commit=$(git -C "$TOP" rev-parse HEAD 2>/dev/null) || commit=$RANDOM
	echo "${TRIAD_SEED:-$((16#${commit:0:5}))}"
}

# Every script takes --help, though in scripts/vm a command may come first.
if [[ ${0##*/} != vm && " $* " =~ \ (-h|--help)\  ]]; then
	usage
	exit
fi
