"""The objects as a cluster: its nodes, its workloads and their pods."""
