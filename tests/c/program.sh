#!/usr/bin/env bash
# Tests saddlepoint-solve and `make run` as a user meets them.
# usage: program.sh PROGRAM
set -u
program=$1
root=$(cd "$(dirname "$0")/../.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch" || exit 1
passed=0
failed=0

# check DESCRIPTION COMMAND...
check() {
    if "${@:2}"; then
        passed=$((passed + 1))
    else
        failed=$((failed + 1))
        echo "FAILED $1"
        cat out err
    fi
}

# gives CODE STREAM TEXT COMMAND...: the command exits with CODE, and has TEXT in its `out` or `err`.
gives() {
    "${@:4}" >out 2>err
    [ $? = "$1" ] && grep -qF -- "$3" "$2"
}

# holds FILE VALUE...: the vector in FILE has these values.
holds() {
    gzip -cdf "$1" | awk -v wanted="${*:2}" 'BEGIN { count = split(wanted, value) }
        NR > 2 { error += ($1 - value[NR - 2]) ^ 2 } END { exit !(NR == count + 2 && error < 1e-14) }'
}

# silently COMMAND...: the command succeeds with nothing in its `err`.
silently() {
    "$@" >out 2>err && [ ! -s err ]
}

banner='%%MatrixMarket matrix coordinate real'
printf '%s\n' "$banner symmetric" '3 3 4' '1 1 1' '2 2 1' '3 1 1' '3 2 1' >w.mtx
printf '%s\n' 1 2 2 >b.txt
sed 1s/symmetric/general/ w.mtx >half.mtx
sed '4s/1$/one/' w.mtx >bad.mtx
printf '%s\n' "$banner symmetric" '4 4 6' '1 1 1' '2 2 1' '3 1 1' '3 2 1' '4 1 1' '4 2 1' >twice.mtx
printf '%s\n' 1 2 2 3 >contradiction.txt
gzip -c w.mtx >w.mtx.gz
cp w.mtx re=100.mtx

check "a solve" gives 0 out residual "$program" w.mtx b.txt -o x.mtx rtol=1e-10 constraints=3
check "its solution" holds x.mtx 0.5 1.5 0.5
check "its error estimate" grep -Eq "^error estimate +[0-9.]+e-1[0-9], in the" out
check "no progress without a terminal" test ! -s err
check "a guess" gives 0 out 'iterations        0' "$program" w.mtx b.txt -x x.mtx
check "gzip both ways" gives 0 out x.gz "$program" w.mtx.gz -o x.gz
check "W*1 by default" holds x.gz 1 1 1
check "a pipe" gives 0 out residual "$program" <(cat w.mtx.gz)
check "a file named like an option" gives 0 out residual "$program" re=100.mtx
check "a lone triangle" gives 2 err storage=triangle "$program" half.mtx
check "a declared triangle" gives 0 out residual "$program" half.mtx storage=triangle -o x.mtx
check "W*1 of both triangles" holds x.mtx 1 1 1
check "a contradiction" gives 1 err contradict "$program" twice.mtx contradiction.txt -o best.mtx
check "its best iterate" test -s best.mtx
check "the inertia" gives 0 out '2 positive, 1 negative and 1 zero' "$program" twice.mtx --inertia
check "the inertia without a factor" gives 2 err fallback=0 "$program" w.mtx --inertia fallback=0
check "a bad line" gives 2 err 'bad.mtx, line 4' "$program" bad.mtx
check "a wrong length" gives 2 err contradiction.txt "$program" w.mtx contradiction.txt
check "swapped files" gives 2 err 'not square' "$program" x.mtx w.mtx
check "a missing file" gives 2 err '%s%n.mtx' "$program" '%s%n.mtx'
check "an unknown option" gives 2 err max_iterations "$program" w.mtx tolerance=1
check "an unknown flag" gives 2 err --rtol "$program" w.mtx --rtol
check "no arguments" gives 2 err usage: "$program"
check "-o without a name" gives 2 err 'needs a file name' "$program" w.mtx -o
check "-o into no folder" gives 2 err 'cannot write' "$program" w.mtx -o absent/x.mtx
check "-o onto the input" gives 2 err overwrite "$program" w.mtx b.txt -o ./b.txt
check "--help" gives 0 out max_iterations=1000 "$program" --help
check "--version" gives 0 out saddlepoint-solve "$program" --version
check "progress on a terminal" gives 0 out 'iteration 1, residual' \
    env PROGRAM="$program" SHELL=/bin/sh script -qec '"$PROGRAM" w.mtx' /dev/null </dev/null

# The matrix is held back until the terminal has shown the same stage three times.
ticks_while_it_waits() {
    mkfifo slow.mtx
    : >out
    {
        for _ in $(seq 600); do
            [ "$(grep -o 'reading \.\.\. [0-9.]* s' out | wc -l)" -ge 3 ] && touch ticked && break
            sleep 0.1
        done
        cat w.mtx >slow.mtx
    } &
    gives 0 out residual env PROGRAM="$program" SHELL=/bin/sh script -qec '"$PROGRAM" slow.mtx' /dev/null </dev/null &&
        [ -e ticked ]
}
check "progress in a stage without iterations" ticks_while_it_waits

printf '1\n2\n2.5' >cut.txt
head -c -1 w.mtx >cut%s.mtx
gzip -k cut.txt cut%s.mtx
no_end='the last line has no line end'
for packed in '' .gz; do
    check "a cut matrix$packed" gives 0 err "warning: cut%s.mtx$packed, line 6: $no_end" "$program" cut%s.mtx$packed b.txt
    check "one warning for it" test "$(wc -l <err)" = 1
    check "a cut right side$packed" gives 0 err "cut.txt$packed, line 3: $no_end" "$program" w.mtx cut.txt$packed -o x.mtx
    check "its solution" holds x.mtx 0.75 1.75 0.25
    check "a cut matrix$packed in a pipe" gives 0 err "line 6: $no_end" "$program" /dev/stdin < <(cat cut%s.mtx$packed)
    check "a cut right side$packed in a pipe" gives 0 err "line 3: $no_end" "$program" w.mtx <(cat cut.txt$packed)
done
check "a cut guess" gives 0 err "cut.txt, line 3: $no_end" "$program" w.mtx b.txt -x cut.txt
check "lines that end in CR" silently "$program" <(tr '\n' '\r' <w.mtx) <(sed 's/$/\r/' b.txt)

# as_gzip FILE: the program is silent, warns or refuses where gzip does.
as_gzip() {
    gzip -dc <"$1" >unpacked.mtx 2>err
    case $? in
    0) silently "$program" "$1" b.txt -o x.mtx && holds x.mtx 0.5 1.5 0.5 ;;
    2)
        "$program" unpacked.mtx >out 2>err
        gives $? err 'followed by other bytes' "$program" "$1"
        ;;
    *) gives 2 err 'cannot read' "$program" "$1" ;;
    esac
}

head -n 3 w.mtx | gzip >front.gz
tail -n +4 w.mtx | gzip >back.gz
head -c -8 w.mtx.gz >unchecked.gz
gzip </dev/null >nothing.gz
head -c 1 /dev/zero >zero
head -c 100000 /dev/zero >zeros
printf x >x
printf '\037\213' >signature
for parts in 'w.mtx.gz '{zero,zeros,x,b.txt,signature,'zeros x','zeros back.gz'} 'unchecked.gz zeros' \
    'front.gz '{back.gz,'nothing.gz back.gz zeros','zero back.gz','zeros back.gz'}; do
    # shellcheck disable=SC2086
    cat $parts >joined.gz
    check "the bytes of $parts" as_gzip joined.gz
done

# shellcheck disable=SC2016
for name in 'a b.mtx' "it's \"x\" #1;\`false\`*.mtx" '$(error expanded) $HOME $$.mtx'; do
    cp w.mtx "$name"
    check "make run with $name" gives 0 out "$name" "${MAKE:-make}" -C "$root" run MATRIX="$scratch/$name"
done

echo "$passed passed, $failed failed"
[ "$failed" = 0 ]
