"""The names that `steelsched` exports, in two modules so that planning loads no chart library."""
