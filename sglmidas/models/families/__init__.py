"""One file a model family: its config keys, its abilities and its fit."""
