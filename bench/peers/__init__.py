"""The programs that bench/compare.py runs, each with the same rule."""
