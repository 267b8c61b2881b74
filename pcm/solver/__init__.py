"""Blocks of arrays, HiGHS, the bridge to Pyomo, and what makes a problem infeasible."""
