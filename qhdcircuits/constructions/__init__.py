"""The ways to build each term of the Hamiltonian. `catalogue` lists them for the planner."""
