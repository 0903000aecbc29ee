"""The benchmarks of Deiterding and Poole, arXiv:1504.01331, beside what the paper says of them."""
