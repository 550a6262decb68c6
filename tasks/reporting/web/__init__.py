"""The templates, styles and scripts of the pages. Each page gets its own copy, and needs nothing else."""
