"""The models of a workspace: their protocol, and one file for each family."""
