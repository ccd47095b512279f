"""The formats of problem files, and the checks on what they hold."""
