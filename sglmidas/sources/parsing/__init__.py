"""From bytes to cells, and from cells to dates and numbers. Knows no provider."""
