"""What the analyst wrote: records, the file, sweeps, changes to a system, and checks."""
