"""Who works next. `scheduler.py` decides it, for activities (`activity.py`), by the rule in `credits.py`."""
