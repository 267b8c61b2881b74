"""The commitment search, one file per step."""
