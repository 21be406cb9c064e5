"""gRPC's server, with its health and reflection services."""
