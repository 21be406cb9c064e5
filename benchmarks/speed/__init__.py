"""The figures of docs/performance.md. Each module measures a few rows of it."""
