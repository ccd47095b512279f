"""Objectives, their boxes, and their values on a grid."""
