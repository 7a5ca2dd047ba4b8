"""Which table and which column is what: by names, by contents and by known schemas."""
