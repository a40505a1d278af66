"""Regimes: the healthy ways in which a machine runs. docs/regimes.md explains the method."""
