"""Slow, literal versions of the statistics, written from their definitions."""
