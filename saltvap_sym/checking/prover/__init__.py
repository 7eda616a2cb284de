"""Prove a claim by algebra."""
