"""An analysis as a whole: keep it, reopen it, export it, and apply it to new patients."""
