"""A placement in the cluster's terms: its pods by name, what a failure would do, and why a pod cannot move."""
