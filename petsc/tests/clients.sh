#!/usr/bin/env bash
# Runs the FEniCSx scripts in the folder that holds the plug-in.
set -uo pipefail
source "$(dirname "$0")/../tutorials.sh"

for ranks in 1 2; do
    output=$(clients $ranks) || { echo "$output" >&2; exit 1; }
done
echo "petsc clients: passed"
