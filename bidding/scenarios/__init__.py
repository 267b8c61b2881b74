"""Forecasts, scenario trees and price points."""
