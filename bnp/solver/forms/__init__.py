"""An instance in one general form, as flat integer arrays, which is all that the algorithms see.

The form has costs on x[service, node] and y[relation, arc], domains, allowed pairs of nodes, and rows that limit a
weighted sum of x and y. Each file in `rules/` lowers one cost or rule of the model to it.
"""
