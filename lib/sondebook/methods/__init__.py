"""The homogenization methods, each a short recipe over the stages."""
