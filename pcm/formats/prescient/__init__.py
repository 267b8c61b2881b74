"""Prescient's input folders."""
