"""Column generation for packing. A column is a *node pattern*: all that one node holds, within its dimensions."""
