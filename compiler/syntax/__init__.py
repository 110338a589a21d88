"""Source text to AST."""
