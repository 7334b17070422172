"""Sampling, alignment and weights. Knows no particular trial, stopping rule or estimator."""
