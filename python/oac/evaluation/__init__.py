"""Monte Carlo runs, baselines and plots."""
