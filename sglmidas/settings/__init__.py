"""The sections of ``sglmidas.toml`` that know no model. docs/config.md describes every key."""
