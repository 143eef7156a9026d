#!/usr/bin/env bash
# Prints the tables of docs/petsc.md. `make bench-petsc` runs it in the folder of the compiled tutorials.
set -euo pipefail
source "$(dirname "$0")/tutorials.sh"

# amg PREFIX: one cycle of BoomerAMG, tuned as ours is.
amg() {
    printf -- "-$1_%s " "ksp_type preonly" "pc_type hypre"
    printf -- "-$1_pc_hypre_boomeramg_%s " "coarsen_type HMIS" "interp_type ext+i" "P_max 4" "strong_threshold 0.5" no_CF
}

field_split() {
    echo -pc_type fieldsplit -pc_fieldsplit_type schur -pc_fieldsplit_schur_fact_type upper
    case $1 in
    ex2) echo -pc_fieldsplit_schur_precondition selfp "$(amg fieldsplit_0)" \
        -fieldsplit_1_ksp_type preonly -fieldsplit_1_pc_type jacobi ;;
    ex62) echo -pc_fieldsplit_off_diag_use_amat -pc_fieldsplit_schur_precondition a11 "$(amg fieldsplit_velocity)" \
        -fieldsplit_pressure_ksp_type preonly -fieldsplit_pressure_pc_type bjacobi ;;
    ex70) echo -pc_fieldsplit_schur_precondition self "$(amg fieldsplit_0)" \
        -fieldsplit_1_ksp_type preonly -fieldsplit_1_pc_type lsc -fieldsplit_1_pc_lsc_scale_diag "$(amg fieldsplit_1_lsc)" ;;
    esac
}

# "seconds (iterations)" of the first setup and solve, the best of RUNS runs.
timed() {
    for _ in $(seq "${RUNS:-3}"); do
        output=$(OMPI_MCA_mca_base_env_list="LD_PRELOAD=$PWD/timer.so" tutorial "$@" "${gmres[@]}" -ksp_pc_side right)
        count=$(iterations <<<"$output")
        awk -v count="${count:-fails}" '$1 == "seconds" && !seen++ { printf "%.2f (%s)\n", $2, count }' <<<"$output"
    done | sort -n | sed -n 1p
}

# The largest resident size of any rank, in MiB.
peak() {
    tutorial "$@" -memory_view | awk '/^Maximum.*process memory/ { printf "%.0f", $(NF - 2) / 2 ^ 20 }'
}

echo "| tutorial | cells | ranks | saddlepoint | field split |"
echo "|---|---|---|---|---|"
for problem in "ex2 96" "ex2 384" "ex62 24" "ex62 96" "ex70 48" "ex70 192"; do
    read -r name cells <<<"$problem"
    read -rd '' -a split < <(field_split "$name") || true
    for ranks in 1 2; do
        echo "| $name | $cells² | $ranks | $(timed $ranks "$name" "$cells" "${plugin[@]}") | $(timed $ranks "$name" "$cells" "${split[@]}") |"
    done
done

echo
echo "| ranks | no preconditioner | saddlepoint | field split |"
echo "|---|---|---|---|"
read -rd '' -a split < <(field_split ex2) || true
for ranks in 1 2 4 8; do
    echo "| $ranks | $(peak $ranks ex2 384 -pc_type none -ksp_type preonly) | $(peak $ranks ex2 384 "${gmres[@]}" "${plugin[@]}")" \
        "| $(peak $ranks ex2 384 "${gmres[@]}" "${split[@]}") |"
done

echo
echo "| ranks | MUMPS | saddlepoint, preonly | saddlepoint, gmres |"
echo "|---|---|---|---|"
for ranks in 1 2; do clients $ranks time | grep '^|'; done

echo
echo "| tutorial | cells | 2 ranks | 4 | 8 | 16 |"
echo "|---|---|---|---|---|---|"
for problem in "ex2 96" "ex62 48" "ex70 48"; do
    read -r name cells <<<"$problem"
    printf '| %s | %s² |' "$name" "$cells"
    for ranks in 2 4 8 16; do
        printf ' %s |' "$(tutorial $ranks "$name" "$cells" "${plugin[@]}" "${gmres[@]}" -ksp_pc_side right | iterations)"
    done
    echo
done
