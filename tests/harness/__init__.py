"""What the tests and the benchmarks start: portals, PostgreSQL, Kannel and scripted servers."""
