"""Nonlinear programs in CasADi, on which Ipopt runs with this library and with MUMPS."""
