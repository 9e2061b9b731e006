"""Writes the modules' DOCUMENTATION and RETURN from their declarations and from ``texts/``."""
