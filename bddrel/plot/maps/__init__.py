"""A network as a map: where its parts lie, what is marked on it, and the drawing."""
