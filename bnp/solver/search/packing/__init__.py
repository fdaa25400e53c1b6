"""Searches for the nodes that stay open, and for a packing of the services on them.

They see services by *type*: equal but for where they run now. Their bounds are relaxations that leave out relations
and any row that they cannot express, which is valid because no cost or weight is negative. Their placements keep every
rule. Start reading at `packer.py`, which says when each applies.
"""
