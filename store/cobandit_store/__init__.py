"""Tables, migrations and queries, on SQLite and PostgreSQL. Internal to the server."""
