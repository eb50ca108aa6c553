#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# scripts/vm passes on its command's arguments, output and exit status, and
# fails when the guest's kernel does.

# shellcheck disable=SC2317 # functions are called by name
# shellcheck source=selftests/host/lib.sh
. "$(dirname "$0")/lib.sh"
# shellcheck source=scripts/lib/vm-layout.sh
. "$TOP/scripts/lib/vm-layout.sh"
# shellcheck source=scripts/lib/apt.sh
. "$TOP/scripts/lib/apt.sh"

# ends_with STATUS [OPTION...] COMMAND...
ends_with()
{
	exits "$1" quiet_vm "${@:2}" && return
	cat "$TMP/stdout" "$TMP/stderr"
	return 1
}

quiet_vm()
{
	vm "${SMALL_GUEST[@]}" --no-module --persistent 4M --volatile 0 "$@" \
		>"$TMP/stdout" 2>"$TMP/stderr"
}

sizes()
{
	local text bytes

	for text; do
		if bytes=$(parse_size size "$text" 2>/dev/null); then
			format_size "$bytes"
		else
			echo refused
		fi
	done | xargs
}

# chosen_without REGEX: the image taken from a mirror of two kernels that lacks those packages
chosen_without()
(
	local name depends version

	cd "$(mktemp -d -p "$TMP")" && mkdir -p lists/partial {apt.conf,preferences}.d || exit
	for version in 6.12.9 6.12.10; do
		while read -r name depends; do
			[[ $name =~ $1 ]] || printf '%s\n' "Package: $name" "Depends: $depends" \
				'Version: 1' 'Architecture: all' "Filename: $name.deb" 'Size: 1' ''
		done <<-EOF
			linux-headers-$version-amd64 linux-headers-$version-common, linux-image-$version-amd64
			linux-headers-$version-common
			linux-image-$version-amd64
			linux-image-$version-amd64-unsigned
		EOF
	done >Packages
	echo "deb [trusted=yes] copy:$PWD ./" >sources.list
	printf 'Dir "%s"; Dir::Etc "."; Dir::State "."; Dir::Cache ".";\n' "$PWD" >apt.conf
	export APT_CONFIG=$PWD/apt.conf
	APT=(-o Dir::State::Status=/dev/null -o "APT::Sandbox::User=$(id -un)")
	apt-get "${APT[@]}" update &>log && kernel_packages '6\.12' | sed -n 's/^linux-image-//p'
)

# signalled_twice SIGNAL: print how a script ends that gets it again during its clean-up.
signalled_twice()
{
	# A test may be started with SIGINT ignored, which a shell cannot undo.
	# shellcheck disable=SC2016 # for the inner shell
	env --default-signal bash -c '
		. "$1/scripts/lib/common.sh"
		signal=$2
		clean_up() { kill -s "$signal" $$; printf "cleaned up, "; }
		at_exit clean_up
		kill -s "$signal" $$' bash "$TOP" "$1"
	echo "status $?"
}

build_warn_module()
{
	cp "$TOP/selftests/host/src/warn-module.c" "$TMP/warn.c" &&
		echo 'obj-m := warn.o' >"$TMP/Kbuild" &&
		fresh_make -C "$("$TOP/scripts/kernel" "$KERNEL" headers)" M="$TMP" modules
}

# shellcheck disable=SC2016 # to be left alone by every shell on the way
arguments=('two words' '' '$HOME `id` *' "'\"\\" $'new\nline' --timeout)
check "the exit status is passed on" ends_with 42 \
	sh -c 'printf "[%s]" "$@"; echo complaint >&2; exit 42' sh "${arguments[@]}"
check "arguments arrive unchanged" equal "$(<"$TMP/stdout")" "$(printf '[%s]' "${arguments[@]}")"
check "standard error stays apart" equal "$(<"$TMP/stderr")" complaint

check "a panic fails the run" ends_with 123 sh -c 'echo c >/proc/sysrq-trigger'
check "the panic is shown" contains "$TMP/stderr" 'Kernel panic'

# On a busy machine the time is up before the guest is, which must end the same way.
check "a hang fails the run" ends_with 124 --timeout 5 sleep infinity
check "the hang is named" contains "$TMP/stderr" 'still running after 5 seconds'

check "a module that warns builds" build_warn_module
check "a WARN fails a command that succeeds" ends_with 123 \
	sh -c "insmod '$TMP/warn.ko' && echo loaded"
check "the command did succeed" contains "$TMP/stdout" '^loaded$'
check "the WARN is shown" contains "$TMP/stderr" 'WARNING: .* warn_init'

if [[ ${TRIAD_FULL:-} ]]; then
	TRIAD_TEST_DESTROY=1 vm "${SMALL_GUEST[@]}" make -s -C "$TOP/selftests/guest" run_tests \
		TEST_PROGS=ext4.sh "KSFT_DIR=$("$TOP/scripts/kernel" source)/tools/testing/selftests" &>"$TMP/stdout"
	check "kselftest's own runner runs a guest test" contains "$TMP/stdout" '^ok 1 .* ext4.sh$'
fi

check "a bad size is refused" ends_with 125 --persistent 12 true
check "the refusal gives an example" contains "$TMP/stderr" 'takes a size such as'
check "sizes are taken as people type them" equal \
	"$(sizes 32MB 32MiB '32 m' 033554432 0x2000000 1.5G 0 1.5 32MM 99999999999T)" \
	'32M 32M 32M 32M 32M 1536M 0G refused refused refused'
check "a count is decimal" equal "$(parse_count --cpus $'010\r')" 10

for signal in HUP:129 INT:130 TERM:143; do
	check "a second SIG${signal%:*} does not cut the clean-up short" \
		equal "$(signalled_twice "${signal%:*}")" "cleaned up, status ${signal#*:}"
done

while read -r missing image; do
	check "$image is taken from a mirror without $missing" \
		equal "$(chosen_without "$missing")" "$image"
done <<-'EOF'
	nothing 6.12.10-amd64
	image-6.12.10-amd64$ 6.12.10-amd64-unsigned
	image-6.12.10 6.12.9-amd64
	headers-6.12.10-amd64 6.12.9-amd64
	headers-6.12.10-common 6.12.9-amd64
EOF
finish
