"""Who works next. `scheduler.py` decides it, for activities (`activity.py`), by the rule in `credits.py`.

To add a search or a bound, give it a `step` that returns its work and tells `run.bounds` what it finds. Then add
`scheduler.add(Activity("its name", its.step, "cost"))` to `default_method.py`, with "bound" for a bound.
"""
