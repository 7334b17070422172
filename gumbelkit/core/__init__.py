"""The three plugin interfaces, the samples that pass between them, and the registry."""
