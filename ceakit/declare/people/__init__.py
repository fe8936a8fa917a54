"""What only individuals have: traits, trackers, timed moves and parts."""
