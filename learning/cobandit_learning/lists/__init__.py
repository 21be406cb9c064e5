"""From scores to lists: what may come next, and the draw."""
