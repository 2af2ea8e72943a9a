"""Demand: who asks for what, and when."""
