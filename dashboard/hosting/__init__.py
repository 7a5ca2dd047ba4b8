"""Who may use a running dashboard, and where their work and files are kept."""
