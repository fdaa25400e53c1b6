"""Acting on a placement.

For a running cluster, `drain` writes a script of evictions. For a new application, the way goes from `steering` and
`rollout` to the manifests of `output`, and `unpinning` leads back.
"""
