"""A user's own methods, buffer rules and delay models. Only workers run their code."""
