"""Chooses the method for a scheme."""
