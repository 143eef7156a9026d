#!/usr/bin/env bash
# Runs the programs that `make test-petsc` has built in the current folder.
set -uo pipefail
source "$(dirname "$0")/../tutorials.sh"

fail() {
    printf 'petsc: %s\n%s\n' "$1" "$output" >&2
    exit 1
}
says() { grep -qF -- "$1" <<<"$output" || fail "the output lacks \"$1\""; }
lacks() { ! grep -qF -- "$1" <<<"$output" || fail "the output has \"$1\""; }
passes_silently() { output=$(launch "$@") && [ -z "$output" ] || fail "failed or leaked: $*"; }

for ranks in 1 2 4; do passes_silently "$ranks" ./tests -malloc_dump; done
for ranks in 1 3; do passes_silently "$ranks" ./tests64 -malloc_dump; done
for ranks in 1 2; do passes_silently "$ranks" ./eigenvalues; done
passes_silently 1 ./fortran

output=$(launch 1 ./pcshell -malloc_dump) || fail "pcshell failed"
[ "$output" = "x = 0.5000, y = 1.5000, multiplier = 0.5000" ] || fail "pcshell is wrong"

# Preconditioning from the right makes the tolerance one on the true residual.
for problem in "ex2 96" "ex62 24" "ex70 48"; do
    read -r name cells <<<"$problem"
    for side in left right; do
        for ranks in 1 2 4; do
            output=$(tutorial "$ranks" "$name" "$cells" "${plugin[@]}" "${gmres[@]}" -ksp_pc_side "$side" -ksp_view) ||
                fail "$name failed on $ranks ranks"
            count[ranks]=$(iterations <<<"$output")
            [ -n "${count[ranks]}" ] || fail "$name did not converge on $ranks ranks"
            says "type: saddlepoint"
            lacks "(the fallback)"
            says "2 fields, from the"
            [ "$name" = ex62 ] || [ "$(grep -c "Linear.*solve" <<<"$output")" = 1 ] || fail "an inner solve spoke"
        done
        echo "petsc: $name from the $side takes ${count[*]} iterations on 1, 2 and 4 ranks"
        ((2 * count[4] <= 3 * count[2])) || fail "$name takes too many more iterations on 4 ranks than on 2"
    done
done

# On a finer grid the Dirichlet rows' unit diagonal is far below the entries in their columns.
output=$(tutorial 1 ex2 128 "${plugin[@]}" "${gmres[@]}" -ksp_pc_side right -ksp_max_it 60)
says "Linear solve converged"

installed=$PWD/installed/lib
output=$(ldd "$installed/libsaddlepoint_petsc.so")
says "$installed/libsaddlepoint.so."
output=$(tutorial 1 ex70 8 -dll_append "$installed/libsaddlepoint_petsc.so" -pc_type saddlepoint "${gmres[@]}")
says "Linear solve converged"

output=$(tutorial 1 ex70 8 "${plugin[@]}" -help)
for option in method inner verify constraints constraint_fields solve; do says "-pc_saddlepoint_$option <"; done

output=$(tutorial 1 ex70 8 "${plugin[@]}" -pc_saddlepoint_method paper -ksp_type gmres)
says "gmres is not flexible"
output=$(tutorial 1 ex70 8 "${plugin[@]}" -pc_saddlepoint_method paper -ksp_type fgmres -ksp_converged_reason)
says "Linear solve converged"
lacks "warning"

output=$(tutorial 2 ex62 8 "${plugin[@]}" -pc_saddlepoint_constraint_fields pressure -ksp_view)
says "81 constraints"
output=$(tutorial 2 ex62 8 "${plugin[@]}" -pc_saddlepoint_constraint_fields heat -ksp_converged_reason)
says "DIVERGED_PC_FAILED"
says "the DM has no such field"
output=$(tutorial 2 ex70 8 "${plugin[@]}" -pc_saddlepoint_method guess) && fail "a bad option was accepted"
says "projection"

output=$(tutorial 1 ex70 8 "${plugin[@]}" -ksp_type cg -ksp_converged_reason)
says "DIVERGED_PC_FAILED"
says "use -ksp_type"

echo "petsc: passed"
