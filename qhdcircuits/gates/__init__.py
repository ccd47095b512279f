"""Named gates. Each holds its mathematical data and decomposes only when asked."""
