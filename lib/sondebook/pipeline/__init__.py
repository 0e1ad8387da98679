"""Running the stages over stations, caching them and writing the result."""
