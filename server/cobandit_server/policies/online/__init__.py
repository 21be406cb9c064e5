"""`factor` behind the seam: one model for the campaign, kept as a snapshot and the log's tail."""
