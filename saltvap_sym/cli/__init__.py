"""The saltvap command: arguments and terminal output only.

`main` parses the command line with the parsers of `arguments`, and runs one of `commands`, or `listing` for
`saltvap list`. `reading` turns the words into what the Python interface takes. `progress` and `terminal`
write to the screen.
"""
