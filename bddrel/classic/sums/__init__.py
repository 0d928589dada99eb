"""Methods that sum over states, paths or Boolean terms."""
