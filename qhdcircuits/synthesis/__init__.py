"""The classical mathematics behind the circuits: Z-strings, CX networks and phase factors."""
