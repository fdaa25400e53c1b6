"""Kubernetes clusters as input, and plans as output. See docs/kubernetes.md.

Each folder imports only those before it: `parsing`, `cluster`, `rules`, `pinning`, `translate`, `plan`, `applying`.
"""
