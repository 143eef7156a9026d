#!/bin/sh
# Runs ./tests, as built with -fcheck=all.
set -eu

# -fcheck=all announces the copy of each strided section, and the tests pass many on purpose.
quietly() {
    "$@" 2>stderr || { grep -v -e '^At line' -e 'array temporary' stderr >&2; exit 1; }
}

stops_with() {
    if ./tests "$1" 2>stderr || ! grep -q "^saddlepoint: .*$2" stderr; then
        echo "without stat, the program should have stopped with: $2" >&2
        exit 1
    fi
}

# slen is gfortran's name for the length of a deferred-length result.
nm tests >symbols
if grep ' [bd] slen\.' symbols >&2; then
    echo 'the module or its callers keep the length of a string in a variable that all threads share' >&2
    exit 1
fi

quietly ./tests
quietly valgrind --quiet --error-exitcode=99 --leak-check=full --errors-for-leak-kinds=definite,indirect ./tests
stops_with error 'size(ja) is 1'
stops_with limit 'iteration limit'
