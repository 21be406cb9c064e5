"""Features, policies and fitting. Knows only NumPy and SciPy. Internal to the server."""
