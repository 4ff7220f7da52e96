"""Tables, writes and search: the only place with SQL."""
