"""Alembic's entry point. `upgrade` hands it a connection with a transaction under way."""

from alembic import context

from cobandit_store.migrations import VERSION_TABLE

context.configure(connection=context.config.attributes["connection"], version_table=VERSION_TABLE)
context.run_migrations()
