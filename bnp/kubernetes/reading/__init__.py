"""Kubernetes manifests as an instance.

It goes from `syntax` and `objects` through `cluster` and the rules between pods (`anti_affinity`, `affinity`,
`spread`) to `translation`. On the way, `standing` and `staying` say what a plan leaves alone, `settling` makes sure
that no odd pod makes it infeasible, and `crowding` keeps apart the pods that prefer it.
"""
