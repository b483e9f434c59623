"""The engine behind every job: it guards the inputs, locks the outputs, runs the workers and keeps the record."""
