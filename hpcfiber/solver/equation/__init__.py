"""The terms of the propagation equation on a grid: the linear operator, the responses, gain, noise and PMD."""
