"""The experiments of the thesis's chapter 6, with its published values beside ours: `python -m benchmarks.thesis`."""
