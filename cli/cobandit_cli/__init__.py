"""The `cobandit` command."""
