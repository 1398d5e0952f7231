"""A query's life in the sidecar: warming up, polling and publishing."""
