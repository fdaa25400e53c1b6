"""A placement as manifests. It goes from `steering` and `rollout` to `output`."""
