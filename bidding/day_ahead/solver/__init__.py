"""Solvers for the bidding problem."""
