"""The owner's own files: market operators' price downloads, and records of a plant's output."""
