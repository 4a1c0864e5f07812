"""Simulated gateways that speak the real wire formats on loopback.

They are written from the specifications and share no code with `providers.gateways`, so that one cannot
hide the other's mistake.
"""
