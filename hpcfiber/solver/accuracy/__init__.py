"""Choosing a case's method, grid and steps by comparing real runs, until a measured error is small enough.

`first_guess` says where to start, `trial` makes one run, `refinement` chooses the next, and `search` joins them.
"""
