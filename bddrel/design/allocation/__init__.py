"""How many units of which kind to put in parallel, in subsystems that are in series."""
