"""Write a tree back: as text that parses, and as typeset mathematics."""
