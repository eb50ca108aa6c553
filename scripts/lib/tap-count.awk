# SPDX-License-Identifier: GPL-2.0
#
# Read a test program's TAP or KTAP and print "PASSED FAILED SKIPPED". The
# variable "status" is the program's exit status.
#
# A test with subtests, nested behind "# " or by indentation, counts as its
# subtests. Whatever goes wrong without a case saying so is one more failure,
# explained on standard error: a plan that is missing or broken, a program that
# fails though its cases pass, no output at all.

function fault(why)
{
	print why >"/dev/stderr"
	failed++
}

# Start a run of results at this depth, unless one is under way.
function begin_run(depth)
{
	if (depth in seen)
		return
	seen[depth] = 0
	plan[depth] = -1
	if (depth > deepest)
		deepest = depth
}

# End the runs at this depth and below. Return how many there were.
function end_runs(depth,	ended)
{
	for (; deepest >= depth; deepest--) {
		if (!(deepest in seen))
			continue
		if (plan[deepest] < 0)
			fault("no plan, after " seen[deepest] " results")
		else if (plan[deepest] != seen[deepest])
			fault("planned " plan[deepest] " results but gave " seen[deepest])
		delete seen[deepest]
		ended++
	}
	return ended
}

# Remember the totals, to tell later what the next test's subtests added.
function mark(depth)
{
	failed_before[depth] = failed
	skipped_before[depth] = skipped
}

function result(depth, ok, skip,	nested)
{
	nested = end_runs(depth + 1)
	if (!(depth in seen) && !nested)
		mark(depth)
	begin_run(depth)
	seen[depth]++
	if (!ok) {
		if (!nested || failed == failed_before[depth])
			failed++
	} else if (skip) {
		if (!nested || skipped == skipped_before[depth])
			skipped++
	} else if (!nested) {
		passed++
	}
	mark(depth)
}

# A second header or plan at one depth is the next program's.
function next_program(depth)
{
	end_runs(depth)
	begin_run(depth)
	mark(depth)
}

BEGIN {
	deepest = -1
}

{
	match($0, /^(# |  )*/)
	depth = RLENGTH / 2
	$0 = substr($0, RLENGTH + 1)
	skip = toupper($0) ~ /# *SKIP/
}

/^K?TAP version [0-9]+$/ {
	next_program(depth)
}

/^1\.\.[0-9]+( *#.*)?$/ {
	if (!(depth in seen) || plan[depth] >= 0)
		next_program(depth)
	plan[depth] = substr($1, 4) + 0
	if (plan[depth] == 0)
		skipped++
}

# Behind a "#", only the number tells a result from a remark.
/^(not )?ok [0-9]/ || (depth == 0 && /^(not )?ok( |$)/) {
	result(depth, $1 == "ok", skip)
}

/^Bail out!/ {
	fault($0)
}

END {
	KSFT_SKIP = 4
	end_runs(0)
	if (status == KSFT_SKIP && !skipped)
		skipped++
	else if (status && status != KSFT_SKIP && !failed)
		fault("exit status " status)
	if (passed + failed + skipped == 0)
		fault("no results")
	print passed + 0, failed + 0, skipped + 0
}
