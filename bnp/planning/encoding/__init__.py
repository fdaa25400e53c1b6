"""An instance as arrays whose size is that of its description: nothing is indexed by two nodes, or by service and node.

It is built afresh in each step, so no bound can rest on what an earlier world was like.
"""
