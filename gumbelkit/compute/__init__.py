"""How work gets done: compiled kernels, and budgets, threads and clusters."""
