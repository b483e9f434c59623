"""The words that every layer shares: levels, planes, findings, errors, options and text."""
