"""Files, text and tables: what every format is read and written through."""
