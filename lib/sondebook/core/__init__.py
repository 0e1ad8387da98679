"""The vocabulary that every layer shares: variables, flags, tables, errors."""
