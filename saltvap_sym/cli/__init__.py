"""The saltvap command: arguments and terminal output only."""
