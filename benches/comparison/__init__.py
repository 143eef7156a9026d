"""Times this library beside other solvers. make/bench.mk lists the ways to run it."""
