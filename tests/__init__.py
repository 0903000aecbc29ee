"""The tests mirror the package. Those marked `mpi` run on several ranks, through on_ranks.py."""
