"""What formulas mean for one person."""
