"""Results as people and programs read them: text, tables, JSON and plots."""
