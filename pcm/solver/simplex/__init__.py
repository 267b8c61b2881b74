"""A dual simplex method for the many short, warm solves of a search, where HiGHS's set-up costs the most."""
