"""Tables as people save them: the one reader behind curves, shipped data, `table` and `fit`."""
