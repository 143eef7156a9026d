#!/usr/bin/env bash
# Usage: symbols.sh INCLUDE_FOLDER CARGO_ARCHIVE LIBRARY...
# Each LIBRARY exports the headers' functions and nothing else. Neither they nor cargo's archive, which also exposes
# Rust's runtime, define or need a symbol of METIS, BLAS, LAPACK or SuperLU.
set -euo pipefail
export LC_ALL=C
headers=("$1/saddlepoint.h" "$1/saddlepoint_backend.h") cargo_archive=$2
shift 2

# Their Fortran names are short and end in an underscore.
theirs='^((metis|libmetis|parmetis|gk|cblas|lapacke|openblas|mkl|superlu)_.*|[a-z][a-z0-9]{3,5}_'
theirs+='|[sdcz](gemm|gemv|trsm|trsv|syrk|axpy|dot|nrm2|getrf|potrf|gssvx?|gstrf)'
theirs+='|sp_(ienv|preorder|colorder|coletree|symetree|[sdcz](gemv|gemm|trsv)))$'

# Not nm, which skips the objects whose LLVM bitcode its plug-in cannot read.
global_symbols() {
    readelf --syms --wide "$1" | awk '$5 == "GLOBAL" || $5 == "WEAK" { sub(/@.*/, "", $8); print $7, $8 }'
}

for library in "$cargo_archive" "$@"; do
    symbols=$(global_symbols "$library")
    grep -q ' sp_solve$' <<<"$symbols"
    if cut -d' ' -f2 <<<"$symbols" | grep -E -i "$theirs"; then
        echo "FAILED: $library defines or needs the symbols above" >&2
        exit 1
    fi
done

for library in "$@"; do
    if ! diff <(grep -oh '\bsp_[a-z0-9_]*(' "${headers[@]}" | tr -d '(' | sort -u) \
        <(global_symbols "$library" | awk '$1 != "UND" { print $2 }' | sort -u); then
        echo "FAILED: the header (<) and what $library exports (>) differ" >&2
        exit 1
    fi
done
