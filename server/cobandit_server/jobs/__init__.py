"""Work that no caller waits for: refits, rebuilds, erasures and retention."""
