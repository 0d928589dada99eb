"""What the columns of any table mean, and how their cells are read."""
