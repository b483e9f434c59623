"""The job that makes a BagIt bag of discs, with their sources, masters, JPEGs and a report."""
