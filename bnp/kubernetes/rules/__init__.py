"""The scheduler's rules: the nodes that each pod may use, and the pods that must be together or apart."""
