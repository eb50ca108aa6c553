#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# The persistent key: from the keyring, and changing it.

# shellcheck source=selftests/guest/lib.sh
. "$(dirname "$0")/lib.sh"

MEDIA=$DEBUG/persistent/media
KEY=0123456789abcdefghijklmnopqrstuv
OTHER_KEY=vutsrqponmlkjihgfedcba9876543210

# add_key TYPE DESCRIPTION DATA: the user's keyring is the agent's too.
add_key()
{
	need_program keyctl
	run keyctl add "$1" "$2" "$3" @u
	KEY_ID=$(<"$TMP/output")
	defer forget_key "$KEY_ID"
}

forget_key()
{
	keyctl unlink "$1" @u >/dev/null 2>&1
}

test_keyring_key()
{
	layout 0 2
	add_key logon triad-test:other "$OTHER_KEY"
	add_key user triad-test:same "$KEY"
	add_key logon triad-test:right "$KEY"
	format key=logon:triad-test:right
	io write "$DEV" 0 64K 1
	power_cycle
	io read "$DEV" 0 64K 1

	# Recovery has nothing but the keyring to take it from.
	run keyctl revoke "$KEY_ID"
	crash
	fails EKEYREVOKED put "$SYS/recover" 1
	is state crashed
	unload

	printf %s "$KEY" >"$TMP/key"
	gives 0 search /dev/mem "$P_AT" $((P_SIZE + CPU_SIZE)) "$TMP/key" 0 32
	refused 'wrong key: .* another' key=logon:triad-test:other
	refused 'no key: .* key='
	load key=user:triad-test:same
	io read "$DEV" 0 64K 1
}

test_wrong_key_damaged_and_unformatted_differ()
{
	local key=key=user:triad-test:key

	layout 0 2
	add_key user triad-test:key "$KEY"
	format
	unload
	refused '^triad_nvm: wrong key: ' "$key"

	format "$key"
	unload
	io write /dev/mem $((CPU_AT + 72)) 8 1
	refused "^triad_nvm: the chip's header is damaged" "$key"

	wipe_layout
	io write /dev/mem "$P_AT" 4K 1
	refused '^triad_nvm: unformatted: ' "$key"
}

test_bad_key_parameter()
{
	layout 0 2
	add_key user triad-test:short short
	refused 'has 5 bytes; .* 32' format=1 key=user:triad-test:short
	refused 'triad-test:absent' format=1 key=user:triad-test:absent
	refused 'logon:' format=1 key=triad-test
	refused 'logon:' format=1 key=keyring:triad-test
}

# Half a megabyte of data, and a copy of its ciphertext
prepare_rekey()
{
	format
	io write "$DEV" 0 512K 1
	io copy "$MEDIA" "$PAGE" "$TMP/before" 0 512K
	is key_generation 0
}

rekeyed()
{
	eventually reads key_generation 1
	eventually reads rekey 0
	is rekey_progress 100
	gives 8192 differing "$MEDIA" "$PAGE" "$TMP/before" 0 512K
	power_cycle
	is key_generation 1
	io read "$DEV" 0 512K 1
}

test_rekey_under_io()
{
	prepare_rekey
	io churn "$DEV" 1M write
	io churn "$DEV" 2M write
	io churn_wait 10
	put rekey 1
	io churn_wait 10
	eventually reads rekey 0
	gives 0 churn_stop
	rekeyed
	io churn_check
}

interrupt_rekey()
{
	prepare_rekey
	put crash_after 300
	put rekey 1
	eventually reads state crashed
	io differing "$MEDIA" "$PAGE" "$TMP/before" 0 512K
	holds "$REPLY > 0 && $REPLY < 8192"
	is rekey 1
	get rekey_progress
	holds "$REPLY < 100"
}

test_rekey_resumes_after_a_crash()
{
	interrupt_rekey
	recover
	rekeyed
}

test_rekey_resumes_after_a_reload()
{
	interrupt_rekey
	reload
	rekeyed
}

# Going on with the wrong media would erase the keys that the right one needs.
pause_rekey()
{
	interrupt_rekey
	io copy "$MEDIA" 0 "$TMP/right" 0 "$P_SIZE"
	io write "$MEDIA" "$PAGE" $((P_SIZE - 2 * PAGE)) 9
	recover damaged
	eventually has_logged 'rekey paused'
	is rekey 1
	is rekey_state paused
}

test_paused_rekey_resumes_with_the_right_media()
{
	layout 0 2
	pause_rekey
	crash
	io copy "$TMP/right" 0 "$MEDIA" 0 "$P_SIZE"
	recover
	rekeyed
}

test_paused_rekey_goes_on_when_asked()
{
	layout 0 2
	pause_rekey
	put rekey 1
	eventually reads rekey 0
	is rekey_state idle
	is key_generation 2
}

# Whichever request finds a rekey under way is refused, and begins none.
second_rekey_is_refused()
{
	ask put "$SYS/rekey" 1 || return 0
	begun=$((begun + 1))
	return 1
}

test_one_rekey_at_a_time()
{
	local begun=0

	prepare_rekey
	put latency/write_ns 10000
	put latency/delay 1
	eventually second_rekey_is_refused
	equal "$RESULT" EBUSY
	is key_generation "$begun"
}

test_major_overflow_rekeys()
{
	local last=$((1 << 62))

	prepare_rekey
	rejected "$DEBUG/next_major" 1 $((last + 1)) banana -1
	put "$DEBUG/next_major" $((last - 1))
	is "$DEBUG/next_major" $((last - 1))
	io write "$DEV" 1M 4K 2
	is rekey 0
	is key_generation 0
	io write "$DEV" 2M 4K 2
	rekeyed
	io read "$DEV" 1M 4K 2
	io read "$DEV" 2M 4K 2
	get "$DEBUG/next_major"
	holds "$REPLY < $last / 2"
}

test_rekey_does_not_launder()
{
	prepare_rekey
	tamper persistent flip data 512
	put rekey 1
	eventually reads rekey 0
	is damage/persistent/ranges '512 512'
	fails EIO read "$DEV" 512 512 1
	io read "$DEV" 0 512 1
	io read "$DEV" 1K 511K 1
}

run_cases "$@"
