"""What owners read: statistics, findings, results and reasons."""
