"""Free routing on public benchmarks of virtual network embedding, and on the thesis's instances."""
