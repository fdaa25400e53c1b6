"""Questions about a plan. Each is a loop around `solve`, on changed copies of the instance."""
