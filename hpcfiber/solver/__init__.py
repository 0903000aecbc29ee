"""One case in, fields out. No MPI, and no files but the cache of compiled kernels and FFT plans."""
