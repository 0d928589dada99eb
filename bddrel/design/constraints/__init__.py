"""Linear and logical rules over yes-or-no decisions, as one decision diagram."""
