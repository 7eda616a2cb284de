"""Check derivations, by proof and by property test, and audit printed figures."""
