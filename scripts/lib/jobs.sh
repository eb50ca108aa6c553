# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# A queue of test jobs, for scripts/test and scripts/soak. A job is a command that
# prints TAP. Workers take the longest job that is left, so that they end at about
# the same time. Each job's output goes to $LOGS, and is shown when the job ends.

declare -A job_command job_seconds

# add_job NAME SECONDS COMMAND...: SECONDS is an estimate, used only for the order.
add_job()
{
	local command=("${@:3}")

	job_seconds[$1]=$2
	job_command[$1]=${command[*]@Q}
}

# Print "SECONDS<tab>NAME" for each job, longest first.
list_jobs()
{
	local name

	for name in "${!job_seconds[@]}"; do
		printf '%s\t%s\n' "${job_seconds[$name]}" "$name"
	done | sort -nr
}

# report_job NAME LOG STATUS: show the output as a subtest, and count it.
report_job()
{
	local verdict=ok failed skipped counts

	echo "# --- $1"
	awk '{ print "# " $0 }' "$2.log"
	awk -v status="$3" -f "$TOP/scripts/lib/tap-count.awk" "$2.log" 2>&1 >"$2.count" |
		sed 's/^/# failure: /'
	read -r _ failed skipped <"$2.count"
	((failed + skipped == 0)) || verdict="not ok"
	counts=("$LOGS"/*.count)
	echo "$verdict ${#counts[@]} $1 # $(tail -n 1 "$2.time")"
}

# work NAME...: run those of the jobs that no other worker has taken.
work()
{
	local name log status TIMEFORMAT='%0R s; CPU: %0U s user, %0S s system'

	for name; do
		log=$LOGS/${name//[ \/]/-} status=0
		# Only one worker can create the log, and the job is that worker's.
		(set -o noclobber && : >"$log.log") 2>/dev/null || continue
		{ time eval "(${job_command[$name]})" </dev/null &>"$log.log"; } 2>"$log.time" || status=$?
		{
			flock 8
			report_job "$name" "$log" "$status"
		} 8>"$LOGS/output.lock"
	done
}

# Each worker leads a process group, which holds all that its job has started.
stop_workers()
{
	local pid

	for pid in $(jobs -p); do
		kill -- "-$pid" 2>/dev/null || :
	done
}

# run_jobs WORKERS: print the plan, the results and "N passed, N failed".
run_jobs()
{
	local queue n

	mapfile -t queue < <(list_jobs | cut -f 2)
	echo "1..${#queue[@]}"

	at_exit stop_workers
	set -m
	for ((n = 0; n < $1; n++)); do
		work "${queue[@]}" &
	done
	set +m
	wait

	# A skip is a failure. So is a job that left no count, as it was cut short.
	find "$LOGS" -name '*.count' -exec cat {} + | awk -v planned="${#queue[@]}" '
		{ passed += $1; failed += $2 + $3 }
		END {
			failed += planned - NR
			printf "%d passed, %d failed\n", passed, failed
			exit failed > 0
		}'
}
