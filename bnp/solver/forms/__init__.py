"""The general form of `bnp/lowering/` as arrays, which is all that the algorithms see.

`sparse/` stores it in arrays no larger than the instance's description. The files here store it densely, by service and
node and by pair of nodes, which the tree search, the master and the local search need.
"""
