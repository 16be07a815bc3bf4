"""Read-only pages, reports and metrics."""
