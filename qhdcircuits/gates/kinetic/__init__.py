"""The kinetic term."""
