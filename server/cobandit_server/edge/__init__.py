"""The gRPC edge: it checks a request, hands it to the engine, and converts the result."""
