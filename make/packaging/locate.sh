#!/bin/sh
# Usage: PREFIX=... LIBDIR=... locate.sh pkg-config|cmake < TEMPLATE
# Fills in @PREFIX@ and @LIBDIR@, in that tool's syntax, for a file that is installed in a folder of LIBDIR.
#
# Where LIBDIR is inside PREFIX they are given relative to the file, so that the installation can be moved.
set -eu
TOOL=$1 awk '
    function tidy(path) {
        path = path "/"
        while (gsub(/\/\.?\//, "/", path)) {}
        return substr(path, 1, length(path) - 1)
    }
    function escape(path) {
        gsub(is_cmake ? "[\\\\\"$]" : "[\\\\\"\047# \t]", "\\\\&", path)
        return path
    }
    function fill(name, value,    at) {
        if (at = index($0, name)) $0 = substr($0, 1, at - 1) value substr($0, at + length(name))
    }
    BEGIN {
        is_cmake = ENVIRON["TOOL"] == "cmake"
        prefix = ENVIRON["PREFIX"]
        prefix = tidy(prefix ~ /^[^\/]/ ? ENVIRON["PWD"] "/" prefix : prefix)
        libdir = ENVIRON["LIBDIR"]
        libdir = tidy(libdir ~ /^\// ? libdir : prefix "/" libdir)
        below = substr(libdir, length(prefix) + 1)
        if (index(libdir "/", prefix "/") == 1 && !index(below "/", "/../")) {
            upwards = below
            gsub(/[^\/]+/, "..", upwards)
            prefix = (is_cmake ? "${_saddlepoint_libdir}" : "${pcfiledir}/..") upwards
            libdir = "${prefix}" escape(below)
        } else {
            prefix = escape(prefix)
            libdir = escape(libdir)
        }
    }
    /@PREFIX@/ { fill("@PREFIX@", prefix); print; next }
    { fill("@LIBDIR@", libdir); print }
'
