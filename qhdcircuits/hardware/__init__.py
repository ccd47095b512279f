"""From a program to files and devices, and from measured bits back to points."""
