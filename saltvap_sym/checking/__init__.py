"""Check derivations, by proof and by property test, and audit printed figures.

`library` gathers the work from whole sheets and reports on it. `derivations` orders the derivations, states
each as a `claim`, and sends it to a worker process. There `verdict` combines the tests of `falsifier` with
the proof of `prover`. `figures` recomputes the printed figures.
"""
