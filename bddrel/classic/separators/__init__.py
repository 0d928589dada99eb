"""Methods that cut the network at separating sets of nodes."""
