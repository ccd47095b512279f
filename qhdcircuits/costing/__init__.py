"""The cost to solution: the cheapest circuit that reaches a target, beside its baselines."""
