"""Bucket events. Each is only a hint of where to look, so duplicates, disorder and forgeries do no harm."""
