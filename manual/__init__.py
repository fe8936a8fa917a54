"""Runs the manual's examples, keeps their stored results current, and builds the site."""
