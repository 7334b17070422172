"""Checks that a plugin keeps the promises that the engine relies on."""
