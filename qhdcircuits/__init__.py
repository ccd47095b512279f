"""Compiler and gate-level simulator for gradient-based Quantum Hamiltonian Descent."""
