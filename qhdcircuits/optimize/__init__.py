"""Solving a problem: sampling its circuit, and polishing the best samples."""
