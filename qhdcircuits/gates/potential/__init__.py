"""The potential term: phases of f and of ‖∇f‖²."""
