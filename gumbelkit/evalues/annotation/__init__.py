"""Adds significance to the hits of other aligners."""
