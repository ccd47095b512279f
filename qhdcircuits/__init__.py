"""Compiler and gate-level simulator for gradient-based Quantum Hamiltonian Descent."""

import lazy_loader

# The public names are listed in __init__.pyi. They load on first use, so `qhd --help` is quick.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
