#!/usr/bin/env bash
# Usage: openmp.sh PLUGIN_HOST STANDALONE_HOST OTHER_HOST...
# Starts builds of openmp.c on two cores, under each way of binding threads.
set -euo pipefail

read -r a b _ < <(awk '/^Cpus_allowed_list/ {
    for (k = 1; k <= split($2, ranges, ","); k++) {
        last = split(ranges[k], ends, "-")
        for (core = ends[1] + 0; core <= ends[last] + 0; core++) printf "%d ", core
    }
    print ""
}' /proc/self/status)
if [ -z "$b" ]; then
    echo "skipped: places cannot be told apart on one core"
    exit 0
fi

# expect THREADS THEIR_CORES TEST ALLOWED_CORES VARIABLE=VALUE...
expect() {
    local output
    output=$(env -i EXPECTED_THREADS="$1" EXPECTED_CORES="$2" "${@:5}" "$(command -v taskset)" -c "$4" "$host" "$3") ||
        { echo "FAILED: $host $*: $output" >&2; status=1; }
}

status=0
for host; do
    expect 2 "$a $b" outside_a_region "$a,$b"
    expect 2 "$a $b" outside_a_region "$a,$b" OMP_PROC_BIND=false
    expect 2 "$a $b" outside_a_region "$a,$b" OMP_PROC_BIND=true
    expect 2 "$a $b" outside_a_region "$a,$b" OMP_PLACES=threads
    expect 2 "$a $b" outside_a_region "$a,$b" GOMP_CPU_AFFINITY="$b $a"
    expect 3 "$a $b" outside_a_region "$a,$b" OMP_PROC_BIND=true OMP_NUM_THREADS=3
    expect 1 "" outside_a_region "$a,$b" OMP_PROC_BIND=true PMIX_RANK=0
    expect 2 "$a $b" outside_a_region "$a,$b" OMP_PROC_BIND=true PMIX_RANK=0 SETTINGS=threads=2
    # Neither beyond the places, nor beyond what the process was given.
    expect 1 "" outside_a_region "$a,$b" OMP_PLACES="{$b}"
    expect 2 "$b" outside_a_region "$a,$b" OMP_PLACES="{$b}" SETTINGS=threads=2
    expect 1 "" outside_a_region "$b" OMP_PROC_BIND=true
    expect 2 "$b" outside_a_region "$b" OMP_PROC_BIND=true SETTINGS=threads=2
    expect 2 "$b" outside_a_region "$b" OMP_PLACES="{$b},{$b,$a}" SETTINGS=threads=2
    # libgomp does not hold this list against the process's cores.
    expect 2 "$b" outside_a_region "$b" GOMP_CPU_AFFINITY="$b $a" SETTINGS=threads=2
done
for host in "${@:2}"; do
    expect 2 "$a $b" in_a_team_of_one "$a,$b" OMP_PROC_BIND=true
    expect 1 "" in_a_team_of_two "$a,$b" OMP_PROC_BIND=true
    expect 1 "" in_a_team_of_two "$a,$b" OMP_PROC_BIND=true OMP_NUM_THREADS=2
    expect 2 "$b" in_a_team_of_two "$a,$b" OMP_PROC_BIND=true SETTINGS=threads=2
    expect 2 "$b" in_a_team_of_two "$a,$b" OMP_PROC_BIND=spread OMP_PLACES="{$a},{$a},{$b},{$b}" SETTINGS=threads=2
    expect 1 "" in_a_team_of_two "$a,$b" OMP_PROC_BIND=spread OMP_PLACES="{$a},{$a},{$b},{$a}" OMP_NUM_THREADS=2,1
    expect 2 "$b" moved_by_the_host "$a,$b" OMP_PLACES="{$a,$b}" SETTINGS=threads=2
done
# Each of the team gets a partition of two places, which a static libgomp may have no function to tell.
for host in "${@:3}"; do
    expect 2 "$a $b" in_a_team_of_two "$a,$b" OMP_PROC_BIND=spread OMP_PLACES="{$a},{$a},{$b},{$a}"
done
exit $status
