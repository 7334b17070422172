"""Spending a budget on a method, and choosing the method."""
