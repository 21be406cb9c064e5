"""Work that no caller waits for: refits, checkpoints, closing windows and pruning."""
