"""Map layers: from lines and points with coordinates to links and nodes."""
