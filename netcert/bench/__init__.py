"""Seeded model families against a list of methods, each run in a process of its own."""
