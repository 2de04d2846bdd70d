"""From files and providers, through the quality gate, into the store."""
