"""Speed and accuracy, as ratios between methods that do the same work in the same run."""
