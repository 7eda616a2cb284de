"""The trusted core. Whatever it says of a box, empty or holding one root, rests on enclosures alone."""
