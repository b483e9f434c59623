"""Which picture an output file holds, how it was made and whether it has changed since; and the record of a run."""
