"""The proxy SVAR: the reduced form, the impact, and inference on both."""
