"""What owners read: results, statistics and reasons. Nothing here writes."""
