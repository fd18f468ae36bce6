"""What sentences, tables and figures are made of."""
