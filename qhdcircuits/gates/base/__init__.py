"""What every named gate is made of: the base class, its cost, and how it is flattened."""
