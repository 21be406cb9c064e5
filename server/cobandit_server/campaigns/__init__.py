"""What a runner keeps of each campaign in memory, in step with the store."""
