"""Where and how long work runs: threads, Dask, memory and compiling. Knows nothing of patients."""
