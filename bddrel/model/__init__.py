"""The validated, indexed question: its network, its components and how they fail."""
