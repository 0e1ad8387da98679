"""The statistical model: its priors, its likelihood and its posterior."""
