"""The general form in arrays no larger than the description: none is indexed by two nodes, or by service and node."""
