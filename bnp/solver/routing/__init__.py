"""Free routing: a loop above the solver for fixed routes. `method.py` is the whole algorithm."""
