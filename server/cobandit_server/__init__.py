"""The gRPC server. Its public surface is the contract, the flags and the metrics."""
