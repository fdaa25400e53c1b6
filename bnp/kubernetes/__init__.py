"""Kubernetes: `reading` makes an instance of a cluster, and `applying` carries a plan out. See docs/kubernetes.md."""
