"""Transforms, kernels and threads, with the cache of their plans and machine code."""
