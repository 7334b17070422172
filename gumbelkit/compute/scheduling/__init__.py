"""How much work is done, and where: budgets, threads and clusters."""
