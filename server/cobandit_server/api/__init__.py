"""The calls, whichever protocol carries them: each checks, asks the engine, and converts."""
