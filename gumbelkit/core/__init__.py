"""The scoring scheme, and the three plugin interfaces."""
