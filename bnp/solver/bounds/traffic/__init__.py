"""A bound on priced traffic between many services, from what a node can hold."""
