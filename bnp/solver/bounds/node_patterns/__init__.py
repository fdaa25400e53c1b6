"""Column generation for packing. A column is a *load*: all that one node holds, within all of its dimensions."""
