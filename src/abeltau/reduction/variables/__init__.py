"""Changes of variable that give a kernel Abel's form."""
