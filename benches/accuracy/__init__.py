"""The errors of this library's solutions, and its estimates of them, against a refined LU."""
