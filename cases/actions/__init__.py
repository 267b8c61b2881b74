"""What each command does, as a function: run, open, audit, export and import."""
