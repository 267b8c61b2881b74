"""The CVaR programme for day-ahead curves, its solver, bands and spike steps."""
