"""The experiments and theorems of Leng and Shi (2025)."""
