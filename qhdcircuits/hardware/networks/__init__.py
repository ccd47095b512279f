"""A device's circuit, built from the Z-strings of each step and each register's kinetic phase.

This applies where registers have up to three qubits and no term couples more than two of them.
`steps` reads the program. `geometry` lays the registers on the chip, `swaps` brings each coupled
pair together, and `bonds` finds the CX gates for one such meeting. `network` joins those into one
potential, `registers` gives the kinetic phases, and `circuit` repeats both for every step.
"""
