"""What is usual for a row's group and time. It is subtracted, and the preset judges the rest."""
