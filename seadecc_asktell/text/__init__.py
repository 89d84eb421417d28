"""Text that every layer meets: encodings, numerals and names."""
