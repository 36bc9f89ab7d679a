"""Speed, as ratios within one run. docs/benchmarks has the method and the figures."""
