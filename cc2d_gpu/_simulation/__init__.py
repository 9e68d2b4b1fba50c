"""Error rates: runs, their statistics, results files and plots."""
