"""The frontier sweep: one engine, and a small state kind for each sort of question."""
