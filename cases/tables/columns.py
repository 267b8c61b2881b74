"""The names of each table's columns."""

from cases.tables.schema import COLUMNS

__all__ = ["COLUMNS"]
