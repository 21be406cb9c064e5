"""What the calls do. All of it runs on the engine's one thread, inside a transaction."""
