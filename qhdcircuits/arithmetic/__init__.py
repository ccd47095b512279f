"""The oracles O_f and O_∇f as reversible fixed-point circuits, and the gates made from them."""
