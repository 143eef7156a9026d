"""The Python package beside SciPy's spsolve, pypardiso and the C interface."""
