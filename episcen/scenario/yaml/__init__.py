"""YAML as a document whose every value knows its line."""
