"""Results that are stored beside the live model: the PSA and the tornado."""
