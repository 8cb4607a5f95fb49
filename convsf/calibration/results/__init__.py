"""The results of a study, with their words and warnings."""
