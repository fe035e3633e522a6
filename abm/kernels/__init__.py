"""Compiled, array-only functions. Each module checks and allocates in Python, then calls its kernels."""
