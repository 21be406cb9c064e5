"""`adaptive`, `independent` and `paper` behind the seam: dense columns, and a history a task."""
