"""Builds a validated scheme from the keys of a YAML file, from flags, or from Python values."""
