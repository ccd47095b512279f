"""Running or estimating a problem over a grid of settings."""
