"""The mathematics that schemes draw with: laws, their fits, and fast random counts."""
