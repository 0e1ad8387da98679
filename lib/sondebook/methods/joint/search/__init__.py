"""The dates of breaks and their probabilities, under the model."""
