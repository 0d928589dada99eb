"""How a component fails: fixed, over time, by a common cause, or by uncertain data."""
