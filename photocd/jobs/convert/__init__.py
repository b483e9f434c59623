"""The job that turns Image Pacs into ordinary pictures. `planning` makes its tasks, and `saving` does each."""
