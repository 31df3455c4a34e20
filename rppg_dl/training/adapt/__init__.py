"""The last stage: learning from recordings that have no ground truth."""
