"""Carry out a plan: reuse what is known, execute the rest, check it and store it."""
