"""Reads the hits that aligners write, keeping every line as it was, and adds to them in their own format."""
