"""Instances of pglib-uc: reading one, and solving it by that library's rules."""
