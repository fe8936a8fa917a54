"""What simulated individuals show: their spread, the noise in their means, and their lives."""
