"""Intervals and bands: Wald's, the profile likelihood's and the bootstrap's."""
