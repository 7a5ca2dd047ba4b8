"""What an analysis gives its reader: tables, the report and the methods text."""
