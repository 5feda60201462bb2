"""Other people's optimizers, with their own defaults. They import their packages when they run."""
