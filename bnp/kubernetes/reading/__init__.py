"""Kubernetes manifests as an instance.

It goes from `syntax` and `objects` through `cluster` and the rules between pods (`anti_affinity`, `affinity`,
`spread`) to `translation`.
"""
