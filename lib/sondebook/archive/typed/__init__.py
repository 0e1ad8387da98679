"""Tables, dates and numbers as people and spreadsheets write them."""
