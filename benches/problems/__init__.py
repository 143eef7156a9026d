"""Generators of saddle point systems. `python -m problems FOLDER NAME...` writes them as Matrix Market files."""
