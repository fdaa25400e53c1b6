"""The method on the sparse form, which answers early at any size. `stage.py` is the place to start."""
