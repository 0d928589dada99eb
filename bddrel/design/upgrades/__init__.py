"""Which components of a compiled system to upgrade, within budgets or to reach a target."""
