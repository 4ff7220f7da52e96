"""Run by `Database.migrate`, which hands over a connection that already holds the writer's lock."""

from alembic import context

context.configure(connection=context.config.attributes["connection"], transactional_ddl=True)
with context.begin_transaction():
    context.run_migrations()
