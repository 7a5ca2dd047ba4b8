from dashboard.cli import console

console()
