"""`python -m qhdcircuits` is the `qhd` command."""

from qhdcircuits.cli import main

if __name__ == "__main__":
    main()
