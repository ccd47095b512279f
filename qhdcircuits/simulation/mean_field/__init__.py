"""The mean-field engine: one wavefunction for each variable, in the average field of the others."""
