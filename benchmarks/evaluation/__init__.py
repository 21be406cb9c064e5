"""How far `cobandit evaluate` can be trusted, and what it costs."""
