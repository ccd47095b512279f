"""The gradient term: block-encodings of the anticommutator, and the evolution under it."""
