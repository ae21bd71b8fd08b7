"""Simulations that measure the tests' error rates and power, and repeat published ones."""
