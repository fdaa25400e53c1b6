"""A placement as a script of evictions, for a cluster that is running.

`transfers` finds what must move, `order` a sequence in which every replacement can be scheduled, `waves` what can
happen at once and which cordons it takes, and `script` writes that into the bash of template/. `occupancy` stands in
for the scheduler.
"""
