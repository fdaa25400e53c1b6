"""How kernels are compiled, cached, and handed arrays and random numbers. They are beside what they compute."""
