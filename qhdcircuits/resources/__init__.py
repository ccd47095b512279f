"""Counting what a program costs, at any size."""
