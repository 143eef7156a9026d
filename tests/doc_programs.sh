#!/bin/sh
# Usage: doc_programs.sh PAGE LANGUAGE EXTENSION FOLDER
# Each block of LANGUAGE on a page is a whole program, and the next `text` block is what it prints.
# Writes them as FOLDER/exampleN.EXTENSION and FOLDER/exampleN.expected.
set -eu
mkdir -p "$4"
rm -f "$4"/example*
LANGUAGE=$2 EXTENSION=$3 FOLDER=$4 awk '
    /^```$/ { file = ""; next }
    file { print > file; next }
    $0 == "```" ENVIRON["LANGUAGE"] { stem = ENVIRON["FOLDER"] "/example" ++programs; file = stem "." ENVIRON["EXTENSION"] }
    $0 == "```text" && outputs < programs { outputs++; file = stem ".expected" }
    END { if (!programs || outputs != programs) { print FILENAME ": each program needs its output"; exit 1 } }
' "$1"
