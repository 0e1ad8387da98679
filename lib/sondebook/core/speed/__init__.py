"""How work is made quick without changing its result: kernels, threads and the process itself."""
