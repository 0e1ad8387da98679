"""The simulated series of Browning and Hering 2014, and their two studies."""
