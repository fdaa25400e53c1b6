"""How kernels are compiled, cached and handed their arrays. The kernels themselves are beside what they compute."""
