"""Weighted samples of squares that grow from the origin."""
