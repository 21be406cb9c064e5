"""The queue of calls, the runners and their transactions. It knows no policy."""
