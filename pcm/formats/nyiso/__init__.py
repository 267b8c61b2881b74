"""NYISO's public postings."""
