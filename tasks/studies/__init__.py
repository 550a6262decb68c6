"""Simulations from the literature, recomputed. Each study is a module with ``run(folder)``."""
