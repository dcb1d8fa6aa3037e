"""Regression: the parameters of a law as functions of covariates."""
